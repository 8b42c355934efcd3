// Makes GHK unbiased for Gumbel errors. It samples the orthant problem of gumbel_orthant.ts, whose
// shocks are stand-ins. Each draw's shocks are recovered here, and it is weighted by the ratio of
// their Gumbel density to the stand-in's.

import { BLOCK_BYTES, combineRows, dotRows, DRAW_BLOCK, row } from "./blocks";
import { exp } from "./elementary";
import { add, at, bump, clear, copy, fma, fnma, get, larger, MATRIX_BYTES } from "./lanes";
import { MAX_DIMENSION, mul, put, reciprocal, shared, smaller, splat, sub, times } from "./lanes";
import { LOG_ROOT_2PI, logCdf } from "./normal";
import { tabulatedLogCdf, tabulatedQuantile } from "./normal_tables";
import { reorder } from "./order";
import { shocks } from "./orthant";
import { CUT, DEVIATION, NOISE, SPREAD } from "./shock_sites";

/** A row for each variable, then one of the noise that all shocks share, and then one of ones. */
export const VALUES = memory.data((MAX_DIMENSION + 2) * BLOCK_BYTES, 16);
export const VALUE_BARS = memory.data(MAX_DIMENSION * BLOCK_BYTES, 16);

/** A row for each shock, which is that row times `VALUES`. */
const RECOVERY = memory.data(MATRIX_BYTES, 16);
/** Sums over the draws of each variable's adjoint: times each shock, and in the last row alone. */
const MOMENTS = memory.data(MATRIX_BYTES, 16);
const SYSTEM = memory.data(MATRIX_BYTES, 16);
const SHOCKS = memory.data(MAX_DIMENSION * BLOCK_BYTES, 16);
const SLOPES = memory.data(MAX_DIMENSION * BLOCK_BYTES, 16);
const LIMITS = memory.data(BLOCK_BYTES, 16);
const LOG_CDFS = memory.data(BLOCK_BYTES, 16);

/** The Gumbel's mean less the stand-in's. No choice depends on it, but the weights' spread does. */
const LOCATION: f64 = -0.4228;

function variables(): i32 {
  return 2 * shocks - 1;
}

/** Leaves (L L')^-1 L in the last n columns of `SYSTEM`, by Gauss-Jordan elimination. */
function invertLoadings(loadings: usize): void {
  const n = shocks, d = n - 1, width = d + n;
  for (let i = 0; i < d; i++) {
    for (let k = 0; k < d; k++) {
      let sum = splat(0);
      for (let m = 0; m < n; m++) {
        sum = fma(get(loadings, i * n + m), get(loadings, k * n + m), sum);
      }
      put(SYSTEM, i * width + k, sum);
    }
    copy(at(SYSTEM, i * width + d), at(loadings, i * n), n);
  }
  for (let i = 0; i < d; i++) {
    const own = at(SYSTEM, i * width), scale = reciprocal(larger(splat(1e-15), get(own, i)));
    for (let c = 0; c < width; c++) put(own, c, mul(scale, get(own, c)));
    for (let k = 0; k < d; k++) {
      const other = at(SYSTEM, k * width), factor = get(other, i);
      for (let c = 0; c < width && k != i; c++) {
        put(other, c, fnma(factor, get(own, c), get(other, c)));
      }
    }
  }
}

/** The differences fix the shocks up to their mean, which the cut normals and the noise give. */
export function startReweight(gaps: usize, loadings: usize, sorted: bool): void {
  const n = shocks, size = variables();
  invertLoadings(loadings);
  for (let m = 0; m < n; m++) {
    const own = at(RECOVERY, m * (size + 2));
    let offset = splat(0);
    for (let k = 0; k < n; k++) put(own, k, splat(SPREAD / n));
    for (let i = 0; i < n - 1; i++) {
      const entry = get(SYSTEM, i * size + n - 1 + m);
      put(own, n + i, times(DEVIATION, entry));
      offset = fnma(entry, get(gaps, i), offset);
    }
    put(own, size, splat(NOISE / Math.sqrt(n)));
    put(own, size + 1, offset);
    if (sorted) reorder(size, own, 1, false);
  }
  for (let r = 0; r < DRAW_BLOCK; r++) put(row(VALUES, size + 1), r, splat(1));
  clear(MOMENTS, (n + 1) * size);
}

/** Adds to a block's log weights. `points` holds -log u for the shared noise. */
export function reweight(points: usize, logWeights: usize): void {
  const size = variables(), perShock = SPREAD / (DEVIATION * NOISE), one = splat(1);
  const constant = add(logCdf(splat(-CUT)), splat(Math.log(DEVIATION) + LOG_ROOT_2PI));
  for (let r = 0; r < DRAW_BLOCK; r++) put(LIMITS, r, shared(points, r));
  tabulatedQuantile(LIMITS, row(VALUES, size), LOG_CDFS, DRAW_BLOCK);
  for (let m = 0; m < shocks; m++) {
    const values = row(SHOCKS, m), slopes = row(SLOPES, m);
    combineRows(values, VALUES, at(RECOVERY, m * (size + 2)), 1, size + 2);
    for (let r = 0; r < DRAW_BLOCK; r++) {
      put(LIMITS, r, fma(splat(perShock), get(values, r), splat(-CUT * NOISE / DEVIATION)));
    }
    tabulatedLogCdf(LIMITS, LOG_CDFS, slopes, DRAW_BLOCK);
    for (let r = 0; r < DRAW_BLOCK; r++) {
      const below = sub(splat(-LOCATION), get(values, r)), rate = exp(smaller(below, splat(50)));
      const score = times(1 / DEVIATION, add(get(values, r), splat(SPREAD * CUT)));
      const standIn = fnma(times(0.5, score), score, sub(get(LOG_CDFS, r), constant));
      bump(logWeights, r, sub(sub(below, rate), standIn));
      const smooth = fma(splat(1 / DEVIATION), score, sub(rate, one));
      put(slopes, r, fnma(splat(perShock), get(slopes, r), smooth));
    }
  }
}

/** Fills `VALUE_BARS`, for the sum of the block's `weights`. */
export function reverseReweight(weights: usize): void {
  const n = shocks, size = variables();
  for (let m = 0; m < n; m++) {
    const slopes = row(SLOPES, m);
    for (let r = 0; r < DRAW_BLOCK; r++) put(slopes, r, mul(get(slopes, r), get(weights, r)));
  }
  for (let i = 0; i < size; i++) {
    const bars = row(VALUE_BARS, i);
    combineRows(bars, SLOPES, at(RECOVERY, i), size + 2, n);
    for (let m = 0; m <= n; m++) {
      bump(MOMENTS, m * size + i, dotRows(bars, m < n ? row(SHOCKS, m) : row(VALUES, size + 1)));
    }
  }
}

export function scaleReweightAdjoints(factor: v128): void {
  for (let i = 0; i < (shocks + 1) * variables(); i++) {
    put(MOMENTS, i, mul(factor, get(MOMENTS, i)));
  }
}

/** Adds what the gaps and loadings do through the recovery itself. */
export function finishReweight(gapsBar: usize, loadingsBar: usize, sorted: bool): void {
  const n = shocks, size = variables();
  for (let m = 0; m <= n; m++) {
    const moments = at(MOMENTS, m * size);
    if (sorted) reorder(size, moments, 1, true);
    for (let i = 0; i < n - 1; i++) {
      const bar = times(-1 / DEVIATION, get(moments, n + i));
      if (m < n) bump(loadingsBar, i * n + m, bar);
      else bump(gapsBar, i, bar);
    }
  }
}
