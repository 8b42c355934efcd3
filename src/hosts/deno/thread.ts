/** Work on a fresh thread, which is the only kind that can be stopped in the middle of a kernel. */
import { errorOf, type FromWorker } from "./chunk_messages.ts";

export type FromThread<Progress> = FromWorker | { progress: Progress };

export interface ThreadSettings<Progress> {
  signal?: AbortSignal;
  report?(progress: Progress): void;
  /** For a thread that dies. */
  crashed?(reason: string): Error;
}

export async function onThread<Progress>(
  script: URL,
  message: object,
  settings: ThreadSettings<Progress>,
): Promise<object> {
  const { signal, report, crashed = (reason) => new Error(reason) } = settings;
  signal?.throwIfAborted();
  const { promise, resolve, reject } = Promise.withResolvers<object>(),
    leave = () => reject(signal!.reason);
  const worker = new Worker(script, { type: "module" });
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
    signal?.removeEventListener("abort", leave);
    worker.terminate();
  }
}
