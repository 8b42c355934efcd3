// The probit kernels. src/choice/kernel.ts is the only caller.

export { useWeights } from "./emulator";
export { useDraws } from "./ghk";
export { BATCH, run } from "./rows";

/** Memory from here on is the caller's. */
export function heapStart(): usize {
  return __heap_base;
}
