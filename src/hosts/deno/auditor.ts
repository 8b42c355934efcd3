import { InputError } from "../../input_error.ts";
import type { Auditor, OnnxAudit, OnnxSymmetrize } from "../../symmetry/mod.ts";
import { Lane } from "./lane.ts";
import { onThread } from "./thread.ts";

/** One for the process, so that the models of all owners take turns. */
const lane = new Lane();

export function threadAuditor(owner: string): Auditor {
  const script = new URL("./audit_worker.ts", import.meta.url);
  return <Reply>(request: OnnxAudit | OnnxSymmetrize, signal?: AbortSignal) => {
    const { seconds } = request;
    const tooLate =
      `The model ran past the limit of ${seconds} seconds. Send fewer samples or \`elements\`, or raise \`seconds\`.`;
    const crashed = (reason: string) => new InputError(`The model crashed its runtime: ${reason}`);
    return lane.take(
      { signal, owner, seconds, tooLate },
      (signal) => onThread(script, request, { signal, crashed }),
    ) as Promise<Reply>;
  };
}
