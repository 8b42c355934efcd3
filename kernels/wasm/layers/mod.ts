// The kernels under small networks, such as scorers: those of a device that they use, and their own.
// src/learning/layers/layers.ts says what each does.

import { product as packedProduct } from "../device/mod";
import { columnProduct, narrowProduct } from "./narrow";

export { scratchBytes } from "../device/mod";
export { activate, adam, multiplyAdd } from "../device/elementwise";
export { moveRows, normalize, reverseSoftmax, softmax } from "../device/rows";
export { mapBlocks, spreadAlong, sumAlong } from "./blocks";
export { pointwise, sine, splines } from "./pointwise";

/** A right operand of up to this many entries stays in the cache as it is, so packing only costs. */
const NARROW: usize = 16384;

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
  if (
    end - first < n || (transposeB && m < 4) || (transposeA ? n > 64 || m > 64 : n * k > NARROW)
  ) {
    packedProduct(out, a, b, m, n, k, transposeA, transposeB, add, first, end, scratch);
    return;
  }
  if (n == 1 && !transposeA && (k & 3) == 0) {
    columnProduct(out, a, b, m, k, add);
    return;
  }
  if (transposeB) {
    for (let j: usize = 0; j < n; j++) {
      for (let l: usize = 0; l < k; l++, b += 4) {
        store<f32>(scratch + (l * n + j << 2), load<f32>(b));
      }
    }
    b = scratch;
  }
  if (!transposeA) narrowProduct(out, a, k << 2, 4, b, m, n, k, add);
  for (let l: usize = 0; transposeA && l < k; l += 64) {
    const depth = min<usize>(64, k - l);
    narrowProduct(out, a + (l * m << 2), 4, m << 2, b + (l * n << 2), m, n, depth, add || l > 0);
  }
}
