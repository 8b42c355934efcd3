// The single-precision kernels under the transformer. src/learning/device/operations.ts says what
// each does, and kernels/webgpu/device has a twin of each with the same arguments. Every matrix
// starts on a vector's boundary, and may be overrun to the next.

import { addProduct, PRODUCT_BYTES } from "../dense/product";

export { attentionMix, attentionScores, attentionSpread } from "./attention";
export { activate, adam, multiplyAdd, rotate } from "./elementwise";
export { moveRows, normalize, reverseSoftmax, softmax } from "./rows";

export function scratchBytes(): usize {
  return PRODUCT_BYTES;
}

/** Computes the columns from `first` to `end`, so that threads can share a product. */
export function product(
  out: usize,
  a: usize,
  b: usize,
  m: usize,
  n: usize,
  k: usize,
  transposeA: bool,
  transposeB: bool,
  add: bool,
  first: usize,
  end: usize,
  scratch: usize,
): void {
  const aLine: usize = transposeA ? 4 : k << 2, aStep: usize = transposeA ? m << 2 : 4;
  const bLine: usize = transposeB ? k << 2 : 4, bStep: usize = transposeB ? 4 : n << 2;
  out += first << 2;
  b += first * bLine;
  for (let i: usize = 0; i < m && !add; i++) memory.fill(out + (i * n << 2), 0, (end - first) << 2);
  addProduct<f32>(out, n << 2, a, aLine, aStep, b, bLine, bStep, m, end - first, k, 1, scratch);
}
