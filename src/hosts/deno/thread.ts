/** Work on a fresh thread, which is the only kind that can be stopped in the middle of a kernel. */
import { InputError } from "../../input_error.ts";
import { errorOf, type FromWorker } from "./chunk_messages.ts";

export type FromThread<Progress> = FromWorker | { progress: Progress };

export interface ThreadSettings<Progress> {
  signal?: AbortSignal;
  /** With what to tell the user when it is reached. */
  limit?: { seconds: number; message: string };
  report?(progress: Progress): void;
  /** For a thread that dies. */
  crashed?(reason: string): Error;
}

export async function onThread<Progress>(
  script: URL,
  message: object,
  settings: ThreadSettings<Progress>,
): Promise<object> {
  const { signal, limit, report, crashed = (reason) => new Error(reason) } = settings;
  signal?.throwIfAborted();
  const { promise, resolve, reject } = Promise.withResolvers<object>(),
    leave = () => reject(signal!.reason);
  const worker = new Worker(script, { type: "module" });
  const timer = limit &&
    setTimeout(() => reject(new InputError(limit.message, "over_limit")), 1000 * limit.seconds);
  signal?.addEventListener("abort", leave);
  worker.onmessage = ({ data }: MessageEvent<FromThread<Progress>>) =>
    "progress" in data
      ? report?.(data.progress)
      : "result" in data
      ? resolve(data.result)
      : reject(errorOf(data));
  worker.onerror = (event) => {
    event.preventDefault();
    reject(crashed(event.message));
  };
  worker.postMessage(message);
  try {
    return await promise;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", leave);
    worker.terminate();
  }
}

/** What is given to the returned function takes turns, so that its memory does not add up. */
export function inTurns(): <Result>(work: () => Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => {});
    return result;
  };
}
