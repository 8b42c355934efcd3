// The one matrix operation of EP and GHK, and its reverse: change one variable's variance and keep
// the others' conditional distribution given it. That is a rank-one update of the covariance.

import { add, at, fma, get, MATRIX_BYTES, mul, put, splat, times } from "./lanes";
import { R, R_BAR } from "./orthant";

/** The working covariance: d x d, of which the lower triangle is kept. Its adjoint is `R_BAR`. */
export const COVARIANCE = memory.data(MATRIX_BYTES, 16);

@unmanaged
export class Shrink {
  /** The inverse of the variance before. */
  precision: v128;
  after: v128;
  /** The variance after, less the variance before. */
  change: v128;
}

export function startFromPrior(d: i32): void {
  for (let i = 0; i < d; i++) {
    for (let j = 0; j <= i; j++) put(COVARIANCE, i * d + j, get(R, i * d + j));
  }
}

/**
 * Leaves in `slopes` the regression of each other variable on variable i, and zero at i. Entry
 * (i, i) is the caller's to set. Row i is scaled, not subtracted from, so it keeps its relative
 * accuracy however small the variance becomes.
 */
export function shrink(d: i32, i: i32, step: Shrink, slopes: usize): void {
  const precision = step.precision, after = step.after, change = step.change;
  for (let j = 0; j < d; j++) {
    const entry = j < i ? i * d + j : j * d + i;
    const slope = mul(get(COVARIANCE, entry), precision);
    put(slopes, j, slope);
    put(COVARIANCE, entry, mul(slope, after));
  }
  put(slopes, i, splat(0));
  // Two rows at a time share their loads of `slopes`; an odd d starts with row 0 alone.
  if (d & 1) {
    const slope = get(slopes, 0);
    put(COVARIANCE, 0, fma(mul(slope, change), slope, get(COVARIANCE, 0)));
  }
  const stride = <usize> d << 4;
  for (let j = d & 1; j < d; j += 2) {
    const upper = mul(get(slopes, j), change), lower = mul(get(slopes, j + 1), change);
    let entry = at(COVARIANCE, j * d), source = slopes;
    const end = at(slopes, j + 1);
    do {
      const slope = v128.load(source);
      v128.store(entry, fma(upper, slope, v128.load(entry)));
      v128.store(entry + stride, fma(lower, slope, v128.load(entry + stride)));
      entry += 16;
      source += 16;
    } while (source < end);
    v128.store(entry + stride, fma(lower, v128.load(source), v128.load(entry + stride)));
  }
}

@unmanaged
export class ShrinkBar {
  before: v128;
  after: v128;
  /** The dot product of the slopes with `extra`. */
  extra: v128;
}

export const shrinkBar = changetype<ShrinkBar>(memory.data(offsetof<ShrinkBar>(), 16));

const PRODUCT = memory.data(100 * 16 + 32, 16);

/**
 * Takes `R_BAR` from after the step to before it, except for entry (i, i), and fills `shrinkBar`.
 * The slopes' adjoint from their other uses is `extra` times `extraScale`.
 */
export function unshrink(
  d: i32,
  i: i32,
  step: Shrink,
  slopes: usize,
  extra: usize,
  extraScale: v128,
): void {
  const stride = <usize> d << 4, end = at(slopes, d);
  // The last group of three may run past the matrix; those sums are never read.
  for (let j = 0; j < d; j += 3) {
    let first = splat(0), second = first, third = first;
    let entry = at(R_BAR, j), source = slopes;
    do {
      const slope = v128.load(source);
      first = fma(v128.load(entry), slope, first);
      second = fma(v128.load(entry, 16), slope, second);
      third = fma(v128.load(entry, 32), slope, third);
      entry += stride;
      source += 16;
    } while (source < end);
    put(PRODUCT, j, first);
    put(PRODUCT, j + 1, second);
    put(PRODUCT, j + 2, third);
  }
  const precision = step.precision, after = step.after, change = step.change;
  const halfScale = times(0.5, extraScale);
  let changeBar = splat(0), rowSum = changeBar, columnSum = changeBar, extraSum = changeBar;
  for (let j = 0; j < d; j++) {
    const slope = get(slopes, j), product = get(PRODUCT, j);
    const rowBar = get(R_BAR, i * d + j), other = get(extra, j);
    const entryBar = mul(
      fma(change, product, fma(rowBar, after, mul(other, halfScale))),
      precision,
    );
    changeBar = fma(slope, product, changeBar);
    rowSum = fma(slope, rowBar, rowSum);
    columnSum = fma(slope, entryBar, columnSum);
    extraSum = fma(slope, other, extraSum);
    put(R_BAR, i * d + j, entryBar);
    put(R_BAR, j * d + i, entryBar);
  }
  shrinkBar.before = f64x2.neg(add(times(2, columnSum), changeBar));
  shrinkBar.after = add(times(2, rowSum), changeBar);
  shrinkBar.extra = extraSum;
}
