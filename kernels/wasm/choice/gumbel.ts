// Correlated Gumbel errors. Exchangeable ones give the logit, so near them the emulator's own error
// on the exchangeable problem with the same gaps is known, and is taken off.

import { Contest } from "./differences";
import { exp, logAddExp } from "./elementary";
import { solveShocks } from "./gumbel_orthant";
import { add, below, bump, clear, copy, either, fma, get, larger } from "./lanes";
import { magnitude, MATRIX_BYTES, mul, neg, put, root, smaller, splat, square, sub } from "./lanes";
import { times, VECTOR_BYTES } from "./lanes";
import { exchangeableLoadings, findLoadings, LOADINGS, LOADINGS_BAR } from "./loadings";
import { Method } from "./methods";
import { R, R_BAR, result, Z, Z_BAR } from "./orthant";

/** The mean squared distance of the loadings from the logit's at which that correction has faded out. */
const REACH: f64 = 0.01;

const GAPS = memory.data(VECTOR_BYTES, 16);
const GAPS_BAR = memory.data(VECTOR_BYTES, 16);
const CORRELATIONS = memory.data(MATRIX_BYTES, 16);
const PLAIN = memory.data(MATRIX_BYTES, 16);
const PLAIN_BAR = memory.data(MATRIX_BYTES, 16);
const PLAIN_GAPS_BAR = memory.data(VECTOR_BYTES, 16);

/** Returns the logit's log probability at `GAPS`, and leaves its gradient in `Z_BAR`. */
function logit(d: i32): v128 {
  let total = splat(0);
  for (let i = 0; i < d; i++) total = logAddExp(total, times(-Math.SQRT2, get(GAPS, i)));
  for (let i = 0; i < d; i++) {
    put(Z_BAR, i, times(Math.SQRT2, exp(sub(times(-Math.SQRT2, get(GAPS, i)), total))));
  }
  return neg(total);
}

function anchorToLogit(d: i32, gradient: bool): void {
  const entries = d * (d + 1), one = splat(1), unit = 1 / (REACH * d);
  exchangeableLoadings(d, PLAIN);
  let distance = splat(0);
  for (let i = 0; i < entries; i++) {
    distance = fma(splat(unit), square(sub(get(LOADINGS, i), get(PLAIN, i))), distance);
  }
  const near = below(distance, one);
  if (!either(near)) return;
  const value = result.logProbability, error = result.error;
  solveShocks(Method.EMULATOR, d, GAPS, PLAIN, gradient, PLAIN_GAPS_BAR, PLAIN_BAR);
  const rest = larger(splat(0), sub(one, distance)), weight = square(square(rest));
  const miss = v128.and(near, sub(logit(d), result.logProbability));
  result.logProbability = fma(weight, miss, value);
  // What is left of the error grows in proportion to the distance, from the two solutions' rounding.
  const left = mul(error, root(smaller(one, times(2, distance))));
  result.error = add(left, mul(weight, fma(splat(1e-13), magnitude(value), splat(1e-12))));
  if (!gradient) return;
  for (let i = 0; i < d; i++) {
    bump(GAPS_BAR, i, mul(weight, sub(get(Z_BAR, i), get(PLAIN_GAPS_BAR, i))));
  }
  const factor = times(-8 * unit, mul(miss, mul(rest, square(rest))));
  for (let i = 0; i < entries; i++) {
    bump(LOADINGS_BAR, i, mul(factor, sub(get(LOADINGS, i), get(PLAIN, i))));
  }
}

/** The covariance acts through `Z_BAR` and, with more than one rival, `LOADINGS_BAR`. */
export function solveGumbel(
  method: i32,
  K: i32,
  d: i32,
  a: Contest,
  b: Contest,
  gradient: bool,
): void {
  copy(GAPS, Z, d);
  if (d == 1) {
    result.logProbability = logit(d);
    result.error = splat(0);
    return;
  }
  copy(CORRELATIONS, R, d * d);
  const rounding = findLoadings(K, d, a, b);
  solveShocks(method, d, GAPS, LOADINGS, gradient, GAPS_BAR, LOADINGS_BAR);
  if (method == Method.EMULATOR) anchorToLogit(d, gradient);
  result.error = add(result.error, rounding);
  copy(Z, GAPS, d);
  copy(R, CORRELATIONS, d * d);
  copy(Z_BAR, GAPS_BAR, d);
  clear(R_BAR, d * d);
}
