// The log of the bivariate normal distribution function, with relative accuracy everywhere.
//
// It is Plackett's integral of the density over the correlation, as in Genz (2004), but started
// from r = 0 for a positive correlation and from r = -1 for a negative one, so that no term is
// subtracted. With r = tanh u and q = exp(2u), the integrand is
//
//   exp(-(h^2 + k^2) / 4 - A / q - B q) / (2 pi cosh u),  A = (h + k)^2 / 8,  B = (h - k)^2 / 8,
//
// whose peak and range are known in closed form. One formula thus covers the centre and the tails.

import { exp, log, log1p, logAddExp } from "./elementary";
import { add, below, choose, div, either, fma, larger, mul, neg, reciprocal } from "./lanes";
import { root, smaller, splat, square, sub, times } from "./lanes";
import { logCdf } from "./normal";
import { integrate, Quadrature, toleranceFor } from "./quadrature";

/** The integrand is dropped where its log is this far below the peak. */
export const NEGLIGIBLE: f64 = 38;

const state = changetype<Quadrature>(memory.data(offsetof<Quadrature>(), 16));
let falling = splat(0), rising = splat(0), least = splat(0);

function integrand(u: v128): v128 {
  const t = exp(u), q = square(t), sum = add(splat(1), q);
  const inverse = reciprocal(mul(q, sum));
  const exponent = fma(falling, mul(inverse, sum), mul(rising, q));
  return mul(exp(sub(least, exponent)), mul(mul(t, q), inverse));
}

/** log P(X < h, Y < k) at correlation r, in the `active` lanes. */
export function logBivariate(h: v128, k: v128, r: v128, active: v128): v128 {
  const zero = splat(0), one = splat(1), tiny = splat(1e-200);
  const negative = below(r, zero), low = smaller(h, k), high = larger(h, k);
  const logLow = logCdf(low), logHigh = logCdf(choose(negative, neg(high), high));
  let logStart = add(logLow, logHigh);
  if (either(negative)) {
    const excluded = exp(sub(logHigh, logLow));
    const between = choose(below(excluded, one), add(logLow, log1p(neg(excluded))), splat(-1e300));
    logStart = choose(negative, between, logStart);
  }

  const a = larger(tiny, times(0.125, square(add(h, k))));
  const b = larger(tiny, times(0.125, square(sub(h, k))));
  const last = div(add(one, r), sub(one, r));
  const first = choose(negative, times(1e-34, last), one);
  const peak = smaller(last, larger(first, div(root(a), root(b))));
  falling = a;
  rising = b;
  least = add(div(a, peak), mul(b, peak));
  const level = add(least, splat(NEGLIGIBLE)), floor = times(2, mul(root(a), root(b)));
  const reach = add(level, root(mul(larger(zero, sub(level, floor)), add(level, floor))));
  const from = larger(first, div(times(2, a), reach)), to = smaller(last, div(reach, times(2, b)));

  const logScale = sub(fma(splat(-0.25), fma(h, h, square(k)), splat(-1.1447298858494002)), least);
  state.tolerance = toleranceFor(least);
  state.offset = exp(smaller(sub(logStart, logScale), splat(100)));
  const area = integrate(state, integrand, times(0.5, log(from)), times(0.5, log(to)), active);
  return logAddExp(logStart, choose(below(zero, area), add(logScale, log(area)), splat(-1e300)));
}
