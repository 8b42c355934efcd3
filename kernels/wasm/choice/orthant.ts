// The problem that every method solves: log P(X > 0) for X ~ N(z, R) with unit variances.
// A method reads `Z` and `R`, and writes `result` and, on request, `Z_BAR` and `R_BAR`.
// Throughout, a name ending in "bar" is the derivative of the result in that quantity.

import { fnma, get, MATRIX_BYTES, mul, put, reciprocal, root, splat, VECTOR_BYTES } from "./lanes";

export const Z = memory.data(VECTOR_BYTES, 16);
/** d x d and symmetric. */
export const R = memory.data(MATRIX_BYTES, 16);
export const Z_BAR = memory.data(VECTOR_BYTES, 16);
/** d x d and symmetric: a change dR moves the result by sum(R_BAR dR). The diagonal is unused. */
export const R_BAR = memory.data(MATRIX_BYTES, 16);

/** How many of the first variables stand for Gumbel shocks (see gumbel_orthant.ts). Usually none. */
export let shocks = 0;

export function setShocks(count: i32): void {
  shocks = count;
}

@unmanaged
export class Result {
  logProbability: v128;
  error: v128;
}

export const result = changetype<Result>(memory.data(offsetof<Result>(), 16));

/** Below this conditional variance, rounding would swamp the answer. */
const SMALLEST_PIVOT: f64 = 1e-12;

const FACTOR = memory.data(MATRIX_BYTES, 16);

/** The lanes in which `R` has a Cholesky factor. */
export function positiveDefinite(d: i32): v128 {
  let sound = i64x2.splat(-1);
  for (let j = 0; j < d; j++) {
    let scale = splat(1);
    for (let i = j; i < d; i++) {
      let sum = get(R, i * d + j);
      for (let k = 0; k < j; k++) sum = fnma(get(FACTOR, i * d + k), get(FACTOR, j * d + k), sum);
      if (i == j) {
        sound = v128.and(sound, f64x2.gt(sum, splat(SMALLEST_PIVOT)));
        scale = reciprocal(root(sum));
      }
      put(FACTOR, i * d + j, mul(sum, scale));
    }
  }
  return sound;
}
