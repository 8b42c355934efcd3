// The standard normal distribution, with relative accuracy in both tails.

import { degree10, degree9, exp, log, log1p } from "./elementary";
import { add, below, choose, div, either, fma, fnma, larger, magnitude, mul } from "./lanes";
import { neg, smaller, splat, square, sub, times } from "./lanes";

export const LOG_ROOT_2PI: f64 = 0.9189385332046728;

// Mills's ratio, Phi(-x) / phi(x), as a minimax rational function on [0, infinity). The fit's
// relative error is 4e-16.
// deno-fmt-ignore
const MILLS_NUMERATOR = memory.data<f64>([
  254060.7291595821, 407991.85667538707, 322888.6970042308, 162289.57739356576, 56610.43874657035,
  14168.382502261262, 2546.435889898568, 318.3903110074381, 25.37079862909063, 1.0,
]);
// deno-fmt-ignore
const MILLS_DENOMINATOR = memory.data<f64>([
  202711.13330274896, 487270.4869396867, 545057.938010575, 374659.77937655535, 175831.18742609175,
  59106.13279567453, 14484.772818066669, 2571.8066884713758, 319.3903110077686, 25.37079862908996,
  1.0,
]);

/** |a|, kept where the polynomials cannot overflow. */
function millsArgument(a: v128): v128 {
  return smaller(magnitude(a), splat(1e25));
}

function mills(a: v128): v128 {
  const x = millsArgument(a);
  return div(degree9(MILLS_NUMERATOR, x), degree10(MILLS_DENOMINATOR, x));
}

export function logDensity(a: v128): v128 {
  return fma(times(-0.5, a), a, splat(-LOG_ROOT_2PI));
}

export function cdf(a: v128): v128 {
  const tail = mul(exp(logDensity(a)), mills(a));
  return choose(below(a, splat(0)), tail, sub(splat(1), tail));
}

export function logCdf(a: v128): v128 {
  const ratio = mills(a), density = logDensity(a);
  const upper = log1p(neg(mul(exp(density), ratio)));
  return choose(below(a, splat(0)), add(density, log(ratio)), upper);
}

/** phi(a) / Phi(a), the derivative of `logCdf`. */
export function hazard(a: v128): v128 {
  const x = millsArgument(a);
  const top = degree9(MILLS_NUMERATOR, x), bottom = degree10(MILLS_DENOMINATOR, x);
  const density = exp(logDensity(a)), lower = below(a, splat(0));
  return div(
    choose(lower, bottom, mul(density, bottom)),
    choose(lower, top, fnma(density, top, bottom)),
  );
}

/** N(a, 1) cut off below zero. Each cumulant is the derivative in `a` of the one before. */
@unmanaged
export class Truncated {
  hazard: v128;
  mean: v128;
  variance: v128;
  third: v128;
  fourth: v128;
  fifth: v128;
}

const FAR_TAIL: f64 = -4;

export function truncate(a: v128, out: Truncated): void {
  const h = hazard(a), mean = add(a, h);
  const shrinkage = mul(h, mean), variance = sub(splat(1), shrinkage);
  const third = fnma(h, variance, mul(shrinkage, mean));
  const sum = add(mean, h);
  const fourth = fnma(third, sum, times(2, mul(shrinkage, variance)));
  out.hazard = h;
  out.mean = mean;
  out.variance = variance;
  out.third = third;
  out.fourth = fourth;
  out.fifth = fnma(fourth, sum, mul(third, fnma(splat(6), variance, splat(3))));
  const far = below(a, splat(FAR_TAIL));
  if (either(far)) truncateFarTail(a, far, out);
}

/**
 * The formulas above cancel far in the tail. There, the ratios of successive raw moments come from
 * Laplace's continued fraction: m(n) / m(n - 1) = n / (-a + m(n + 1) / m(n)).
 */
function truncateFarTail(a: v128, far: v128, out: Truncated): void {
  const x = larger(splat(-FAR_TAIL), neg(a));
  let ratio = splat(0);
  for (let n = 48; n >= 5; n--) ratio = div(splat(n), add(x, ratio));
  const r4 = div(splat(4), add(x, ratio)), r3 = div(splat(3), add(x, r4));
  const r2 = div(splat(2), add(x, r3)), m1 = div(splat(1), add(x, r2));
  const m2 = mul(m1, r2), m3 = mul(m2, r3), m4 = mul(m3, r4), m5 = mul(m4, ratio);
  const k2 = sub(m2, square(m1));
  const k3 = sub(m3, fma(m1, m2, times(2, mul(k2, m1))));
  const k4 = sub(m4, fma(m1, m3, times(3, fma(k2, m2, mul(k3, m1)))));
  const middle = fma(splat(4), fma(k2, m3, mul(k4, m1)), times(6, mul(k3, m2)));
  out.mean = choose(far, m1, out.mean);
  out.variance = choose(far, k2, out.variance);
  out.third = choose(far, k3, out.third);
  out.fourth = choose(far, k4, out.fourth);
  out.fifth = choose(far, sub(m5, fma(m1, m4, middle)), out.fifth);
}
