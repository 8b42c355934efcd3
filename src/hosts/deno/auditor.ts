import { InputError } from "../../input_error.ts";
import type { Audit, Auditor } from "../../symmetry/mod.ts";
import { inTurns, onThread } from "./thread.ts";

export function threadAuditor(): Auditor {
  const turn = inTurns(), script = new URL("./audit_worker.ts", import.meta.url);
  return (request, signal) => {
    const { seconds } = request;
    const message =
      `The model ran past the limit of ${seconds} seconds. Send fewer samples or \`elements\`, or raise \`seconds\`.`;
    const crashed = (reason: string) => new InputError(`The model crashed its runtime: ${reason}`);
    return turn(() =>
      onThread(script, request, { signal, limit: { seconds, message }, crashed })
    ) as Promise<Audit>;
  };
}
