/** Work on a fresh thread, which is the only kind that can be stopped in the middle of a kernel. */
import { errorOf, type FromWorker } from "./chunk_messages.ts";

export type FromThread<Progress> = FromWorker | { progress: Progress };

export interface ThreadSettings<Progress> {
  signal?: AbortSignal;
  report?(progress: Progress): void;
  /** For a thread that dies. */
  crashed?(reason: string): Error;
}

const UNLOADING_MILLISECONDS = 300;
let unloadedAt = 0;

/**
 * A thread that looked for a GPU unloads its drivers as it ends, and a process that exits meanwhile
 * can crash in their exit handlers, which loses its exit code. Nothing reports a thread's end.
 */
function outlastThreads(): void {
  const left = unloadedAt - performance.now();
  if (left > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, left);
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
    unloadedAt = performance.now() + UNLOADING_MILLISECONDS;
    addEventListener("unload", outlastThreads);
  }
}
