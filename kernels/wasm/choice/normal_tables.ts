// GHK's two special functions as cubic Hermite tables: log Phi, and its inverse. Each is good to
// about 1e-8, far below any simulation error, and comes with the exact slope of the cubic, so that
// gradients match values. Arguments past a table's end are computed in full.

import { log, ROUNDER } from "./elementary";
import { add, below, choose, div, either, fma, larger, mul, neg, putDouble } from "./lanes";
import { root, smaller, splat, sub, times } from "./lanes";
import { hazard, logCdf } from "./normal";

// log Phi is tabulated at equal steps, and is flat past HIGHEST.
const LOWEST: f64 = -32, HIGHEST: f64 = 8, STEPS_PER_UNIT: f64 = 32;
const CDF_PIECES = 1281;
const CDF_TABLE = memory.data(CDF_PIECES * 32, 32);

// The quantile of exp(-y) is tabulated at 32 steps an octave, so y's leading bits are its index.
const SMALLEST: f64 = 1.0 / 1099511627776.0, LARGEST: f64 = 512;
const FRACTION_BITS = 47;
const QUANTILE_PIECES = 49 * 32 + 1;
const QUANTILE_TABLE = memory.data(QUANTILE_PIECES * 32, 32);

/** The inverse of `logCdf` by Newton's method, which concavity makes converge from any start. */
function solveQuantile(logProbability: v128, start: v128): v128 {
  let x = start;
  for (let i = 0; i < 4; i++) x = sub(x, div(sub(logCdf(x), logProbability), hazard(x)));
  return x;
}

function tailQuantile(y: v128): v128 {
  return solveQuantile(neg(y), neg(root(sub(times(2, y), log(times(4 * Math.PI, y))))));
}

/** The cubic in the offset from the left end, given values and slopes at both ends. */
function setPiece(table: usize, piece: i32, width: f64, values: v128, slopes: v128): void {
  const left = f64x2.extract_lane(slopes, 0), right = f64x2.extract_lane(slopes, 1);
  const chord = (f64x2.extract_lane(values, 1) - f64x2.extract_lane(values, 0)) / width;
  putDouble(table, 4 * piece, f64x2.extract_lane(values, 0));
  putDouble(table, 4 * piece + 1, left);
  putDouble(table, 4 * piece + 2, (3 * chord - 2 * left - right) / width);
  putDouble(table, 4 * piece + 3, (left + right - 2 * chord) / (width * width));
}

let built = false;

export function buildTables(): void {
  if (built) return;
  built = true;
  for (let piece = 0; piece < CDF_PIECES; piece++) {
    const from = LOWEST + piece / STEPS_PER_UNIT, ends = f64x2(from, from + 1 / STEPS_PER_UNIT);
    setPiece(CDF_TABLE, piece, 1 / STEPS_PER_UNIT, logCdf(ends), hazard(ends));
  }
  let quantiles = tailQuantile(splat(LARGEST));
  for (let piece = QUANTILE_PIECES - 1; piece >= 0; piece--) {
    const bits = reinterpret<i64>(SMALLEST) + (<i64> piece << FRACTION_BITS);
    const from = reinterpret<f64>(bits), to = reinterpret<f64>(bits + (<i64> 1 << FRACTION_BITS));
    quantiles = solveQuantile(f64x2(-from, -to), quantiles);
    setPiece(QUANTILE_TABLE, piece, to - from, quantiles, div(splat(-1), hazard(quantiles)));
  }
}

/** Evaluates the pieces at two addresses, one a lane. Returns the value and stores the slope. */
function cubic(first: usize, second: usize, offset: v128, slopeOut: usize): v128 {
  const a = v128.load(first), b = v128.load(second);
  const c = v128.load(first, 16), e = v128.load(second, 16);
  const leading = i64x2.shuffle(c, e, 1, 3);
  const quadratic = fma(leading, offset, i64x2.shuffle(c, e, 0, 2));
  const linear = fma(quadratic, offset, i64x2.shuffle(a, b, 1, 3));
  v128.store(slopeOut, fma(fma(leading, offset, quadratic), offset, linear));
  return fma(linear, offset, i64x2.shuffle(a, b, 0, 2));
}

/** log Phi of `count` vectors, and its slope. */
export function tabulatedLogCdf(input: usize, output: usize, slopes: usize, count: i32): void {
  const lowest = splat(LOWEST), highest = splat(HIGHEST), steps = splat(STEPS_PER_UNIT);
  const rounder = splat(ROUNDER), step = splat(-1 / STEPS_PER_UNIT);
  const origin = CDF_TABLE + <usize> (-LOWEST * STEPS_PER_UNIT * 32), end = <usize> count << 4;
  let least = highest;
  for (let at: usize = 0; at < end; at += 16) {
    const raw = v128.load(input + at), x = smaller(larger(lowest, raw), highest);
    const piece = f64x2.floor(mul(x, steps)), index = add(piece, rounder);
    const first = origin + <usize> (i32x4.extract_lane(index, 0) << 5);
    const second = origin + <usize> (i32x4.extract_lane(index, 2) << 5);
    least = smaller(least, raw);
    v128.store(output + at, cubic(first, second, fma(piece, step, x), slopes + at));
  }
  if (!either(below(least, lowest))) return;
  for (let at: usize = 0; at < end; at += 16) {
    const x = v128.load(input + at), outside = below(x, lowest);
    v128.store(output + at, choose(outside, logCdf(x), v128.load(output + at)));
    v128.store(slopes + at, choose(outside, hazard(x), v128.load(slopes + at)));
  }
}

/** The normal quantile of exp(-y) for `count` vectors y of at least 1e-12, and its slope in y. */
export function tabulatedQuantile(input: usize, output: usize, slopes: usize, count: i32): void {
  const smallest = splat(SMALLEST), largest = splat(LARGEST);
  const leadingBits = i64x2.splat(<i64> -1 << FRACTION_BITS), end = <usize> count << 4;
  const origin = QUANTILE_TABLE - <usize> (reinterpret<i64>(SMALLEST) >> (FRACTION_BITS - 5));
  let most = smallest;
  for (let at: usize = 0; at < end; at += 16) {
    const raw = v128.load(input + at), y = smaller(larger(smallest, raw), largest);
    const from = v128.and(y, leadingBits), index = i64x2.shr_u(from, FRACTION_BITS - 5);
    const first = origin + <usize> i32x4.extract_lane(index, 0);
    const second = origin + <usize> i32x4.extract_lane(index, 2);
    most = larger(most, raw);
    v128.store(output + at, cubic(first, second, sub(y, from), slopes + at));
  }
  if (!either(below(largest, most))) return;
  for (let at: usize = 0; at < end; at += 16) {
    const y = v128.load(input + at), outside = below(largest, y);
    const quantile = tailQuantile(larger(largest, y));
    v128.store(output + at, choose(outside, quantile, v128.load(output + at)));
    v128.store(
      slopes + at,
      choose(outside, div(splat(-1), hazard(quantile)), v128.load(slopes + at)),
    );
  }
}
