import { breatheIfDue } from "../../breathe.ts";

/** Bounds both a block's memory and how long this thread works on it without a break. */
const VALUES_A_BLOCK = 2 ** 18;

/** How many cases make a block, when each has this many values. */
export function blockSize(valuesEach: number): number {
  return Math.min(8192, Math.ceil(VALUES_A_BLOCK / valuesEach));
}

/**
 * Computes blocks of cases, and hands them to `take` in order. The next blocks are already running
 * on the pool while this thread takes one.
 */
export async function inBlocks<Result>(
  cases: number,
  size: number,
  compute: (from: number, to: number) => Promise<Result> | Result,
  take: (result: Result, from: number, to: number) => void = () => {},
): Promise<void> {
  const running: Promise<Result>[] = [], end = (from: number) => Math.min(cases, from + size);
  for (let started = 0, from = 0; from < cases; from += size) {
    for (; started < cases && running.length < 3; started += size) {
      const result = Promise.resolve(compute(started, end(started)));
      // If an earlier block fails, nothing will wait for this one.
      result.catch(() => {});
      running.push(result);
    }
    take(await running.shift()!, from, end(from));
    await breatheIfDue();
  }
}
