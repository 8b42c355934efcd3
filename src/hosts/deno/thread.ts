/** Work on a fresh thread, which is the only kind that can be stopped in the middle of a kernel. */
import { errorOf, type FromWorker } from "./chunk_messages.ts";

export type FromThread<Progress> = FromWorker | { progress: Progress };

export interface ThreadSettings<Progress> {
  signal?: AbortSignal;
  report?(progress: Progress): void;
  /** For a thread that dies. */
  crashed?(reason: string): Error;
}

/** In milliseconds: the longest wait for a thread to end, and a spell in which one that runs uses over `IDLE`. */
const UNLOADING = 5000, SPELL = 200, IDLE = 1;
let unloadedAt = 0;

/**
 * A thread that looked for a GPU unloads its drivers as it ends, and a process that exits meanwhile
 * can crash in their exit handlers, which loses its exit code. Nothing reports a thread's end, so
 * this waits until the process is idle.
 */
function outlastThreads(): void {
  for (let used = Infinity; used > IDLE && performance.now() < unloadedAt;) {
    const before = globalThis.process.cpuUsage();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SPELL);
    const { user, system } = globalThis.process.cpuUsage(before);
    used = (user + system) / 1000;
  }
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
    unloadedAt = performance.now() + UNLOADING;
    addEventListener("unload", outlastThreads);
  }
}
