// Functions on two lanes that follow IEEE 754 at the edges, since a user's formula may go anywhere.

import { exp, log, log1p } from "../choice/elementary";
import { add, below, choose, div, larger, magnitude, neg, splat } from "../choice/lanes";

/** `result`, but NaN where `x` is. */
export function keepingNaN(x: v128, result: v128): v128 {
  return choose(f64x2.eq(x, x), result, x);
}

export function wholeExp(x: v128): v128 {
  return keepingNaN(x, choose(below(splat(709), x), splat(Infinity), exp(x)));
}

export function wholeLog(x: v128): v128 {
  const usual = v128.and(below(splat(f64.MIN_NORMAL_VALUE), x), below(x, splat(Infinity)));
  if (i64x2.all_true(usual)) return log(x);
  const slow = f64x2(Math.log(f64x2.extract_lane(x, 0)), Math.log(f64x2.extract_lane(x, 1)));
  return choose(usual, log(x), slow);
}

export function wholeLog1p(x: v128): v128 {
  const usual = v128.and(below(splat(-1), x), below(x, splat(Infinity)));
  return i64x2.all_true(usual) ? log1p(x) : choose(usual, log1p(x), wholeLog(add(splat(1), x)));
}

export function softplus(x: v128): v128 {
  return add(larger(x, splat(0)), log1p(exp(neg(magnitude(x)))));
}

export function logistic(x: v128): v128 {
  const small = exp(neg(magnitude(x))), one = splat(1);
  return keepingNaN(x, div(choose(below(x, splat(0)), small, one), add(one, small)));
}

/** By Stirling's series from 12 up, to about 1e-14. NaN below zero. */
export function logGamma(x: f64): f64 {
  if (!(x >= 0)) return NaN;
  if (x == Infinity) return x;
  let product: f64 = 1;
  for (; x < 12; x += 1) product *= x;
  const s = 1 / (x * x);
  const series = 1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s * (1.0 / 1680 - s / 1188)));
  return (x - 0.5) * Math.log(x) - x + 0.9189385332046728 + series / x - Math.log(product);
}

/** The derivative of `logGamma`. */
export function digamma(x: f64): f64 {
  if (!(x >= 0)) return NaN;
  let sum: f64 = 0;
  for (; x < 12; x += 1) sum += 1 / x;
  const s = 1 / (x * x);
  const series = 1.0 / 12 - s * (1.0 / 120 - s * (1.0 / 252 - s * (1.0 / 240 - s / 132)));
  return Math.log(x) - 0.5 / x - s * series - sum;
}
