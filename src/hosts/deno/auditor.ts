import { InputError } from "../../input_error.ts";
import type { Auditor, OnnxAudit, OnnxSymmetrize } from "../../symmetry/mod.ts";
import { Lane } from "./lane.ts";
import { onThread } from "./thread.ts";

export function threadAuditor(): Auditor {
  const lane = new Lane(), script = new URL("./audit_worker.ts", import.meta.url);
  return <Reply>(request: OnnxAudit | OnnxSymmetrize, signal?: AbortSignal) => {
    const { seconds } = request;
    const tooLate =
      `The model ran past the limit of ${seconds} seconds. Send fewer samples or \`elements\`, or raise \`seconds\`.`;
    const crashed = (reason: string) => new InputError(`The model crashed its runtime: ${reason}`);
    return lane.take(
      { signal, seconds, tooLate },
      (signal) => onThread(script, request, { signal, crashed }),
    ) as Promise<Reply>;
  };
}
