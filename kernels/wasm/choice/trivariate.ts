// The log of the trivariate normal distribution function.
//
// The usual path is Genz's (2004): start with the first variable independent of the others, and
// integrate Plackett's identity as its two correlations grow. Negative correlations can make that
// sum cancel, and far tails make it underflow. Those lanes integrate the bivariate probability over
// the first variable instead, on the log scale. Both paths are good to about 1e-11 where they meet.

import { logBivariate, NEGLIGIBLE } from "./bivariate";
import { exp, log } from "./elementary";
import { add, below, choose, complement, div, either, fma, fnma, larger, magnitude } from "./lanes";
import { mul, neg, reciprocal, root, smaller, splat, square, sub, times } from "./lanes";
import { cdf, logCdf, logDensity } from "./normal";
import { integrate, Quadrature, TOLERANCE, toleranceFor } from "./quadrature";

const state = changetype<Quadrature>(memory.data(offsetof<Quadrature>(), 16));
let z1 = splat(0), z2 = splat(0), z3 = splat(0), r12 = splat(0), r13 = splat(0), r23 = splat(0);
let determinant = splat(0), explained = splat(0), logPeak = splat(0), inTail = splat(0);

/** After `logTrivariate`: the relative error that the quadrature could not remove. */
export let unresolved = splat(0);

/** The correlation of two variables given a third, with which they have correlations a and b. */
export function partialCorrelation(r: v128, a: v128, b: v128): v128 {
  const partial = div(fnma(a, b, r), root(mul(complement(a), complement(b))));
  return smaller(splat(1 - 1e-15), larger(splat(1e-15 - 1), partial));
}

/** The limit y of a variable, standardized given that another, with correlation r, equals x. */
export function conditionalLimit(y: v128, x: v128, r: v128): v128 {
  return div(fnma(r, x, y), root(complement(r)));
}

/** The rate at which r12 adds probability, when it and r13 are at t times their full size. */
function plackett(t: v128): v128 {
  const a = mul(t, r12), b = mul(t, r13), rest = complement(a), inverse = reciprocal(root(rest));
  const distance = fma(z1, z1, square(mul(fnma(a, z1, z2), inverse)));
  const gap = fnma(z2, fnma(a, b, r23), fnma(z1, fnma(a, r23, b), mul(z3, rest)));
  const limit = div(mul(gap, inverse), root(fma(complement(t), explained, determinant)));
  const density = mul(exp(times(-0.5, distance)), times(0.5 / Math.PI, inverse));
  return mul(mul(r12, density), cdf(limit));
}

/** All that r12 adds. The second and third variables then trade places. */
function addCorrelation(active: v128): v128 {
  const area = integrate(state, plackett, splat(0), splat(1), active), limit = z2, r = r12;
  unresolved = add(unresolved, state.unresolved);
  z2 = z3;
  z3 = limit;
  r12 = r13;
  r13 = r;
  return area;
}

/** The log of the density of the first variable times the others' probability. It is concave. */
function logSlice(x: v128): v128 {
  const h = conditionalLimit(z2, x, r12), k = conditionalLimit(z3, x, r13);
  return add(logDensity(x), logBivariate(h, k, partialCorrelation(r23, r12, r13), inTail));
}

function slice(x: v128): v128 {
  return exp(sub(logSlice(x), logPeak));
}

/** Golden-section search for the peak of `logSlice`. Sets `logPeak`. */
function findPeak(): v128 {
  const bound = root(times(-2, logSlice(smaller(z1, splat(0)))));
  let near = neg(bound), far = smaller(z1, bound);
  let best = fma(splat(0.381966011250105), sub(far, near), near), top = logSlice(best);
  let open = inTail;
  for (let i = 0; i < 70 && either(open); i++) {
    const trial = fma(splat(0.381966011250105), sub(far, best), best), value = logSlice(trial);
    const better = v128.and(open, f64x2.gt(value, top)), previous = near;
    open = v128.and(
      open,
      v128.or(
        f64x2.gt(magnitude(sub(value, top)), splat(0.01)),
        f64x2.gt(magnitude(sub(far, near)), splat(0.5)),
      ),
    );
    near = choose(better, best, trial);
    far = choose(better, far, previous);
    best = choose(better, trial, best);
    top = choose(better, value, top);
  }
  logPeak = top;
  return best;
}

/** From the peak towards `end`, a point past which the slices are negligible. */
function findEdge(peak: v128, end: v128): v128 {
  const level = sub(logPeak, splat(NEGLIGIBLE));
  let edge = end, open = inTail;
  for (let i = 0; i < 50 && either(open); i++) {
    const trial = times(0.5, add(peak, edge));
    open = v128.and(open, below(logSlice(trial), level));
    edge = choose(open, trial, edge);
  }
  return edge;
}

function logTail(): v128 {
  const peak = findPeak();
  // The curvature is at least a standard normal's, so 10 units either side hold everything.
  const low = findEdge(peak, sub(peak, splat(10)));
  const high = findEdge(peak, smaller(z1, add(peak, splat(10))));
  state.tolerance = toleranceFor(logPeak);
  state.offset = splat(0);
  const area = integrate(state, slice, low, high, inTail);
  unresolved = choose(inTail, div(state.unresolved, area), unresolved);
  return add(logPeak, log(area));
}

/** log P(X1 < h1, X2 < h2, X3 < h3), in the `active` lanes. */
export function logTrivariate(
  h1: v128,
  h2: v128,
  h3: v128,
  c12: v128,
  c13: v128,
  c23: v128,
  active: v128,
): v128 {
  // The strongest correlation stays out of the integral, as r23.
  const strongest = larger(magnitude(c12), magnitude(c13));
  const moved = f64x2.gt(strongest, magnitude(c23));
  const third = v128.and(moved, f64x2.eq(strongest, magnitude(c12)));
  const second = v128.andnot(moved, third);
  z1 = choose(third, h3, choose(second, h2, h1));
  z2 = choose(second, h1, h2);
  z3 = choose(third, h1, h3);
  r12 = choose(third, c23, c12);
  r13 = choose(second, c23, c13);
  r23 = choose(third, c12, choose(second, c13, c23));
  explained = fma(square(r12), complement(r23), square(fnma(r12, r23, r13)));
  determinant = larger(splat(1e-30), sub(complement(r23), explained));

  const start = exp(add(logCdf(z1), logBivariate(z2, z3, r23, active)));
  state.tolerance = splat(TOLERANCE);
  state.offset = larger(start, splat(1e-290));
  unresolved = splat(0);
  const first = addCorrelation(active), last = addCorrelation(active);
  const probability = add(start, add(first, last));
  const gross = add(start, add(magnitude(first), magnitude(last)));
  unresolved = div(unresolved, probability);
  inTail = v128.and(active, below(probability, larger(times(1e-4, gross), splat(1e-270))));
  return either(inTail) ? choose(inTail, logTail(), log(probability)) : log(probability);
}
