import { InputError } from "../../input_error.ts";
import type { Audit, Auditor, OnnxAudit } from "../../symmetry/mod.ts";
import { errorOf, type FromWorker } from "./chunk_messages.ts";

async function auditOnThread(request: OnnxAudit, signal?: AbortSignal): Promise<Audit> {
  signal?.throwIfAborted();
  const { promise, resolve, reject } = Promise.withResolvers<Audit>(),
    leave = () => reject(signal!.reason);
  const worker = new Worker(new URL("./audit_worker.ts", import.meta.url), { type: "module" });
  const timer = setTimeout(() => {
    const message =
      `The model ran past the limit of ${request.seconds} seconds. Send fewer samples ` +
      "or `elements`, or raise `seconds`.";
    reject(new InputError(message, "over_limit"));
  }, 1000 * request.seconds);
  signal?.addEventListener("abort", leave);
  worker.onmessage = ({ data }: MessageEvent<FromWorker>) =>
    "result" in data ? resolve(data.result as Audit) : reject(errorOf(data));
  worker.onerror = (event) => {
    event.preventDefault();
    reject(new InputError(`The model crashed its runtime: ${event.message}`));
  };
  worker.postMessage(request);
  try {
    return await promise;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", leave);
    worker.terminate();
  }
}

/** Each audit has a fresh thread. They take turns, so that their memory does not add up. */
export function threadAuditor(): Auditor {
  let last: Promise<unknown> = Promise.resolve();
  return (request, signal) => {
    const result = last.then(() => auditOnThread(request, signal));
    last = result.catch(() => {});
    return result;
  };
}
