// Adaptive Clenshaw-Curtis quadrature, with 33 nodes checked against their subset of 17. The rule
// includes the ends of a panel, so it cannot miss a cliff there, which is where nearly singular
// correlations put them. Each lane has its own limits and decides for itself when to stop.

import { add, choose, either, fma, larger, magnitude, mul, putDouble, shared } from "./lanes";
import { splat, sub, times } from "./lanes";

const INTERVALS = 32;
const NODES = memory.data((INTERVALS + 1) * 8, 8);
const WEIGHTS = memory.data((INTERVALS + 1) * 8, 8);
/** The fine rule's weights less the coarse rule's. */
const DIFFERENCES = memory.data((INTERVALS + 1) * 8, 8);

/** Bounds the work where rounding noise in the integrand exceeds the tolerance. */
const MAX_SPLITS: f64 = 60;

/** The weight of node k of n + 1, on [0, 1]. */
function ruleWeight(k: i32, n: i32): f64 {
  let sum = 1.0;
  for (let j = 1; 2 * j <= n; j++) {
    sum -= (2 * j == n ? 1.0 : 2.0) * Math.cos(2.0 * Math.PI * j * k / n) / (4.0 * j * j - 1);
  }
  return (k == 0 || k == n ? 0.5 : 1.0) * sum / n;
}

for (let k = 0; k <= INTERVALS; k++) {
  const weight = ruleWeight(k, INTERVALS);
  putDouble(NODES, k, 0.5 - 0.5 * Math.cos(Math.PI * k / INTERVALS));
  putDouble(WEIGHTS, k, weight);
  putDouble(DIFFERENCES, k, weight - (k & 1 ? 0 : ruleWeight(k >> 1, INTERVALS >> 1)));
}

export type Integrand = (x: v128) => v128;

/** The state of one integral. An integrand that itself integrates uses a second one. */
@unmanaged
export class Quadrature {
  /** In: how far the two rules may differ, relative to `offset` plus the integral. */
  tolerance: v128;
  offset: v128;
  /** Out: the rules' difference over panels that ran out of splits. */
  unresolved: v128;
  total: v128;
  splits: v128;
  difference: v128;
}

/** The fine rule is far more accurate than the difference from the coarse one suggests. */
export const TOLERANCE: f64 = 1e-10;

/** The tolerance for an integrand exp(x), given how large x is and so how it is rounded. */
export function toleranceFor(exponent: v128): v128 {
  return larger(splat(TOLERANCE), times(4e-15, magnitude(exponent)));
}

function panel(state: Quadrature, f: Integrand, low: v128, high: v128): v128 {
  const width = sub(high, low);
  let sum = splat(0), difference = sum;
  for (let k = 0; k <= INTERVALS; k++) {
    const value = f(fma(width, shared(NODES, k), low));
    sum = fma(value, shared(WEIGHTS, k), sum);
    difference = fma(value, shared(DIFFERENCES, k), difference);
  }
  state.difference = magnitude(mul(difference, width));
  return mul(sum, width);
}

function refine(
  state: Quadrature,
  f: Integrand,
  low: v128,
  high: v128,
  value: v128,
  difference: v128,
  active: v128,
): v128 {
  const allowed = mul(state.tolerance, add(state.offset, magnitude(state.total)));
  const rough = v128.and(active, f64x2.gt(difference, allowed));
  const split = v128.and(rough, f64x2.lt(state.splits, splat(MAX_SPLITS)));
  state.unresolved = add(state.unresolved, v128.and(v128.andnot(rough, split), difference));
  if (!either(split)) return value;
  const middle = times(0.5, add(low, high));
  const left = panel(state, f, low, middle), leftDifference = state.difference;
  const right = panel(state, f, middle, high), rightDifference = state.difference;
  state.splits = add(state.splits, v128.and(split, splat(1)));
  state.total = add(state.total, v128.and(split, sub(add(left, right), value)));
  const refined = add(
    refine(state, f, low, middle, left, leftDifference, split),
    refine(state, f, middle, high, right, rightDifference, split),
  );
  return choose(split, refined, value);
}

/** Only `active` lanes are refined. */
export function integrate(
  state: Quadrature,
  f: Integrand,
  low: v128,
  high: v128,
  active: v128,
): v128 {
  const value = panel(state, f, low, high);
  state.total = value;
  state.splits = state.unresolved = splat(0);
  return refine(state, f, low, high, value, state.difference, active);
}
