// exp and log on two lanes, to about one unit in the last place.

import { add, below, choose, div, fma, fnma, larger, mul, shared } from "./lanes";
import { smaller, splat, square, sub } from "./lanes";

/** log 2 in two parts; multiples of the first are exact. */
const LOG_2 = memory.data<f64>([0.6931471803691238, 1.9082149292705877e-10]);

// deno-fmt-ignore
const INVERSE_FACTORIALS = memory.data<f64>([
  1.0, 1.0, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040, 1.0 / 40320,
  1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600,
]);

// deno-fmt-ignore
const ATANH_SERIES = memory.data<f64>([
  2.0, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11, 2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19,
]);

/** Adding this to a double leaves its nearest integer in the low bits. */
export const ROUNDER: f64 = 6755399441055744.0;

function linear(coefficients: usize, first: i32, x: v128): v128 {
  return fma(shared(coefficients, first + 1), x, shared(coefficients, first));
}

/** A polynomial of degree 7 by Estrin's scheme, plus x^8 times `rest`. */
function estrin(coefficients: usize, x: v128, rest: v128): v128 {
  const x2 = square(x), x4 = square(x2);
  const low = fma(linear(coefficients, 2, x), x2, linear(coefficients, 0, x));
  const high = fma(linear(coefficients, 6, x), x2, linear(coefficients, 4, x));
  return fma(fma(rest, x4, high), x4, low);
}

export function degree9(coefficients: usize, x: v128): v128 {
  return estrin(coefficients, x, linear(coefficients, 8, x));
}

export function degree10(coefficients: usize, x: v128): v128 {
  const rest = fma(shared(coefficients, 10), square(x), linear(coefficients, 8, x));
  return estrin(coefficients, x, rest);
}

/** Zero below -708, and saturates above 709. */
export function exp(x: v128): v128 {
  const floor = splat(-708), rounder = splat(ROUNDER);
  const clamped = smaller(larger(floor, x), splat(709));
  const shifted = fma(clamped, splat(Math.LOG2E), rounder);
  const n = sub(shifted, rounder);
  const r = fnma(n, shared(LOG_2, 1), fnma(n, shared(LOG_2, 0), clamped));
  const c = INVERSE_FACTORIALS, r2 = square(r);
  const rest = fma(fma(shared(c, 12), r2, linear(c, 10, r)), r2, linear(c, 8, r));
  const scaled = i64x2.add(estrin(c, r, rest), i64x2.shl(shifted, 52));
  return v128.andnot(scaled, below(x, floor));
}

/** For positive x; zero gives about -709. */
export function log(x: v128): v128 {
  const rootHalf = splat(Math.SQRT1_2), rounder = splat(ROUNDER), one = splat(1);
  const exponent = i64x2.shr_s(i64x2.sub(x, rootHalf), 52);
  const mantissa = i64x2.sub(x, i64x2.shl(exponent, 52));
  const n = sub(i64x2.add(exponent, rounder), rounder);
  const s = div(sub(mantissa, one), add(mantissa, one));
  const fraction = mul(s, degree9(ATANH_SERIES, square(s)));
  return fma(n, shared(LOG_2, 0), fma(n, shared(LOG_2, 1), fraction));
}

export function log1p(x: v128): v128 {
  const sum = add(splat(1), x);
  return add(log(sum), div(sub(x, sub(sum, splat(1))), sum));
}

/** log(exp(a) + exp(b)), for finite arguments. */
export function logAddExp(a: v128, b: v128): v128 {
  const swapped = below(a, b);
  const top = choose(swapped, b, a);
  return add(top, log1p(exp(sub(choose(swapped, a, b), top))));
}
