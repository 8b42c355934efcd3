// Multivariate t errors. Their probability is the mean of the probit's at gaps s z, where s^2 is
// chi-squared(df) / df. A Gauss rule for s (src/choice/scale_rule.ts) takes that mean, with any
// method at its nodes. An unlikely choice owes its probability to small s, so the rule is first
// shrunk by c, to where the integrand would peak if the probit's log were quadratic in s. That
// makes the tails polynomial, and a handful of nodes enough.

import { limitDepth } from "./differences";
import { exp, log1p, logAddExp } from "./elementary";
import { finalVisit, propagate, PULL_BAR, startReverse, unpropagate } from "./ep";
import { add, at, clear, copy, div, fma, fnma, get, getDouble, larger } from "./lanes";
import { MATRIX_BYTES, mul, neg, put, shared, smaller, splat, square, sub } from "./lanes";
import { times, VECTOR_BYTES } from "./lanes";
import { solveOrthant } from "./methods";
import { R_BAR, result, Z, Z_BAR } from "./orthant";

const GAPS = memory.data(VECTOR_BYTES, 16);
/** Derivatives of `steepness`, in the gaps and then the correlations. */
const STEEPNESS_BAR = memory.data(VECTOR_BYTES + MATRIX_BYTES, 16);
/** The nodes' adjoints in the same layout, averaged by their shares of the probability. */
const MEAN_BAR = memory.data(VECTOR_BYTES + MATRIX_BYTES, 16);

/** The rule is never stretched: a negative steepness counts as zero, past a corner this sharp. */
const SHARPNESS: f64 = 3;

/** -d log P / d log s of the probit at s = 1, by plain EP. */
function steepness(d: i32, gradient: bool): v128 {
  const depth = limitDepth(d);
  propagate(d);
  let sum = splat(0);
  for (let i = 0; i < d; i++) sum = fnma(get(Z, i), finalVisit(d, i).pull, sum);
  if (gradient) {
    startReverse(d);
    for (let i = 0; i < d; i++) {
      put(Z_BAR, i, neg(finalVisit(d, i).pull));
      put(PULL_BAR, i, neg(get(Z, i)));
    }
    unpropagate(d, splat(0));
    for (let i = 0; i < d; i++) put(STEEPNESS_BAR, i, mul(depth, get(Z_BAR, i)));
    for (let i = 0; i < d * d; i++) put(STEEPNESS_BAR, d + i, mul(square(depth), get(R_BAR, i)));
  }
  return mul(sum, square(depth));
}

/** Moves a running mean towards `value` by its `share` of the total so far. */
function blend(mean: v128, value: v128, share: v128): v128 {
  return fma(share, sub(value, mean), mean);
}

function blendAll(means: usize, values: usize, count: i32, factor: v128, share: v128): void {
  for (let i = 0; i < count; i++) {
    put(means, i, blend(get(means, i), mul(factor, get(values, i)), share));
  }
}

/**
 * `rule` holds the degrees of freedom, the rule's usual error and its number of nodes, and then for
 * each node s, its log weight and a probe, whose mean under the integrand, squared, is about the
 * rest of the error. Returns c.
 */
export function solveStudent(method: i32, rule: usize, d: i32, gradient: bool): v128 {
  const df = shared(rule, 0), nodes = <i32> getDouble(rule, 2), zero = splat(0);
  copy(GAPS, Z, d);
  const raw = times(SHARPNESS, steepness(d, gradient)), soft = logAddExp(raw, zero);
  const steep = times(1 / SHARPNESS, soft);
  const logShrink = times(-0.5, log1p(div(steep, df))), shrink = exp(logShrink);
  let total = splat(-1e300), error = zero, probe = zero, logShrinkBar = zero;
  clear(MEAN_BAR, d + d * d);
  for (let node = 1; node <= nodes; node++) {
    const scale = mul(shrink, shared(rule, 3 * node));
    for (let i = 0; i < d; i++) {
      put(Z, i, larger(splat(-1e7), smaller(mul(scale, get(GAPS, i)), splat(1e15))));
    }
    solveOrthant(method, d, gradient);
    const moved = fma(times(0.5, steep), square(scale), mul(df, logShrink));
    const term = add(add(result.logProbability, shared(rule, 3 * node + 1)), moved);
    total = logAddExp(total, term);
    const share = exp(sub(term, total));
    error = blend(error, result.error, share);
    probe = blend(probe, shared(rule, 3 * node + 2), share);
    if (!gradient) continue;
    let slope = fnma(df, square(scale), df);
    for (let i = 0; i < d; i++) slope = fma(get(Z_BAR, i), get(Z, i), slope);
    logShrinkBar = blend(logShrinkBar, slope, share);
    blendAll(MEAN_BAR, Z_BAR, d, scale, share);
    blendAll(at(MEAN_BAR, d), R_BAR, d * d, splat(1), share);
  }
  copy(Z, GAPS, d);
  result.logProbability = total;
  result.error = add(error, fma(probe, probe, shared(rule, 1)));
  if (gradient) {
    const rawBar = div(times(-0.5, mul(logShrinkBar, exp(sub(raw, soft)))), add(df, steep));
    for (let i = 0; i < d + d * d; i++) {
      const bar = fma(rawBar, get(STEEPNESS_BAR, i), get(MEAN_BAR, i));
      put(i < d ? at(Z_BAR, i) : at(R_BAR, i - d), 0, bar);
    }
  }
  return shrink;
}
