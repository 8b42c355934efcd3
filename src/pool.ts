/** Work in chunks, on other threads where the host has them. */
import { breathe } from "./breathe.ts";

/** With no other threads, other requests get a turn after this much. */
const WORK_A_BREATH = 1e8;

export interface Pool<Chunk, Result> {
  readonly threads: number;
  /** A unit of `work` is about a nanosecond. The pool may take over the chunk's own arrays. */
  run(chunk: Chunk, work: number, signal?: AbortSignal): Promise<Result>;
}

export interface Chunks<Chunk, Result> {
  count: number;
  /** Of each chunk. */
  work: number;
  make(index: number): Chunk;
  /** Computes one on this thread. */
  compute(chunk: Chunk): Result | Promise<Result>;
  take(result: Result, index: number): void;
}

/** Results are taken in order, so that sums come out the same on any number of threads. */
export async function runInOrder<Chunk, Result>(
  { count, work, make, compute, take }: Chunks<Chunk, Result>,
  pool?: Pool<Chunk, Result>,
  signal?: AbortSignal,
): Promise<void> {
  // A few chunks a thread keep it busy, and leave other requests a place in the queue.
  const window = pool ? 4 * pool.threads : 1, running: Promise<Result>[] = [];
  for (let started = 0, done = 0; done < count; done++) {
    if (!pool && done > 0 && done % Math.ceil(WORK_A_BREATH / work) === 0) await breathe();
    signal?.throwIfAborted();
    for (; started < count && running.length < window; started++) {
      const chunk = make(started);
      const result = pool ? pool.run(chunk, work, signal) : Promise.resolve(compute(chunk));
      // If an earlier chunk fails, nothing will wait for this one.
      result.catch(() => {});
      running.push(result);
    }
    take(await running.shift()!, done);
  }
}
