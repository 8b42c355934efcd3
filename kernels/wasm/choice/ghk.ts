// The `ghk` method: the Geweke-Hajivassiliou-Keane simulator on scrambled Sobol points, with the
// proposal of ghk_proposal.ts. Draws go in blocks, one variable at a time, which keeps the
// processor's pipelines full. Weights stay on the log scale, so no tail underflows.

import { exp, log } from "./elementary";
import { logEvidence } from "./ep";
import { buildProposal, LOADING, LOADING_BAR, reverseProposal, stage } from "./ghk_proposal";
import {
  add,
  at,
  below,
  bump,
  clear,
  div,
  either,
  fma,
  fnma,
  get,
  larger,
  magnitude,
} from "./lanes";
import {
  MAX_DIMENSION,
  mul,
  put,
  reciprocal,
  root,
  shared,
  splat,
  square,
  sub,
  times,
} from "./lanes";
import { buildTables, tabulatedLogCdf, tabulatedQuantile } from "./normal_tables";
import { result } from "./orthant";

export const DRAW_BLOCK = 32;
const BLOCK_BYTES = DRAW_BLOCK * 16;
const MAX_REPLICATES = 8;

// One row of DRAW_BLOCK draws for each variable.
const MEANS = memory.data(MAX_DIMENSION * BLOCK_BYTES, 16);
const INNOVATIONS = memory.data(MAX_DIMENSION * BLOCK_BYTES, 16);
const CDF_SLOPES = memory.data(MAX_DIMENSION * BLOCK_BYTES, 16);
const QUANTILE_SLOPES = memory.data(MAX_DIMENSION * BLOCK_BYTES, 16);
const MEAN_BARS = memory.data(MAX_DIMENSION * BLOCK_BYTES, 16);
const WEIGHTS = memory.data(BLOCK_BYTES, 16);
const SCRATCH = memory.data(BLOCK_BYTES, 16);
const LOG_CDFS = memory.data(BLOCK_BYTES, 16);
const SUMS = memory.data(MAX_REPLICATES * 16, 16);

let points: usize = 0;
let replicates = 0, blocksPerReplicate = 0;

/** `exponentials` holds -log u for each variable, replicate and draw, in that order of indices. */
export function useDraws(exponentials: usize, replicateCount: i32, drawsEach: i32): void {
  buildTables();
  points = exponentials;
  replicates = replicateCount;
  blocksPerReplicate = drawsEach / DRAW_BLOCK;
}

function row(array: usize, i: i32): usize {
  return array + <usize> i * BLOCK_BYTES;
}

/** out = the sum of `count` rows, each times a factor; the factors are `stride` vectors apart. */
function combineRows(out: usize, rows: usize, factors: usize, stride: i32, count: i32): void {
  for (let offset: usize = 0; offset < <usize> BLOCK_BYTES; offset += 128) {
    let s0 = splat(0), s1 = s0, s2 = s0, s3 = s0, s4 = s0, s5 = s0, s6 = s0, s7 = s0;
    let source = rows + offset;
    for (let k = 0; k < count; k++, source += BLOCK_BYTES) {
      const factor = get(factors, k * stride);
      s0 = fma(factor, v128.load(source), s0);
      s1 = fma(factor, v128.load(source, 16), s1);
      s2 = fma(factor, v128.load(source, 32), s2);
      s3 = fma(factor, v128.load(source, 48), s3);
      s4 = fma(factor, v128.load(source, 64), s4);
      s5 = fma(factor, v128.load(source, 80), s5);
      s6 = fma(factor, v128.load(source, 96), s6);
      s7 = fma(factor, v128.load(source, 112), s7);
    }
    const target = out + offset;
    v128.store(target, s0);
    v128.store(target, s1, 16);
    v128.store(target, s2, 32);
    v128.store(target, s3, 48);
    v128.store(target, s4, 64);
    v128.store(target, s5, 80);
    v128.store(target, s6, 96);
    v128.store(target, s7, 112);
  }
}

function dotRows(a: usize, b: usize): v128 {
  let s0 = splat(0), s1 = s0, s2 = s0, s3 = s0;
  for (const end = a + BLOCK_BYTES; a < end; a += 64, b += 64) {
    s0 = fma(v128.load(a), v128.load(b), s0);
    s1 = fma(v128.load(a, 16), v128.load(b, 16), s1);
    s2 = fma(v128.load(a, 32), v128.load(b, 32), s2);
    s3 = fma(v128.load(a, 48), v128.load(b, 48), s3);
  }
  return add(add(s0, s1), add(s2, s3));
}

/** Leaves the block's log weights in `WEIGHTS`. */
function simulateBlock(d: i32, block: i32): void {
  clear(WEIGHTS, DRAW_BLOCK);
  for (let i = 0; i < d; i++) {
    const own = stage(i), limit = own.limit, feedback = own.feedback, tilt = own.tilt;
    const means = row(MEANS, i), innovations = row(INNOVATIONS, i), half = times(0.5, feedback);
    combineRows(means, INNOVATIONS, at(LOADING, i * d), 1, i);
    for (let r = 0; r < DRAW_BLOCK; r++) put(SCRATCH, r, add(get(means, r), limit));
    tabulatedLogCdf(SCRATCH, LOG_CDFS, row(CDF_SLOPES, i), DRAW_BLOCK);
    // The last variable is never drawn, and so has no points of its own.
    const first = (min(i, d - 2) * replicates * blocksPerReplicate + block) * DRAW_BLOCK;
    for (let r = 0; r < DRAW_BLOCK; r++) {
      const mean = get(means, r), logCdf = get(LOG_CDFS, r);
      bump(WEIGHTS, r, fnma(mean, fnma(half, mean, tilt), logCdf));
      put(SCRATCH, r, sub(shared(points, first + r), logCdf));
    }
    if (i == d - 1) break;
    tabulatedQuantile(SCRATCH, innovations, row(QUANTILE_SLOPES, i), DRAW_BLOCK);
    for (let r = 0; r < DRAW_BLOCK; r++) {
      put(innovations, r, sub(mul(feedback, get(means, r)), add(tilt, get(innovations, r))));
    }
  }
}

/** Adds the derivatives of the block's sum of weights to the proposal's adjoints. */
function reverseBlock(d: i32): void {
  // The last variable has no innovation, and its slopes must not be a previous problem's.
  clear(row(QUANTILE_SLOPES, d - 1), DRAW_BLOCK);
  for (let i = d - 1; i >= 0; i--) {
    const own = stage(i), feedback = own.feedback, tilt = own.tilt;
    const means = row(MEANS, i), meanBars = row(MEAN_BARS, i);
    const cdfSlopes = row(CDF_SLOPES, i), quantileSlopes = row(QUANTILE_SLOPES, i);
    combineRows(SCRATCH, row(MEAN_BARS, i + 1), at(LOADING, (i + 1) * d + i), d, d - 1 - i);
    let limitBar = splat(0), feedbackBar = limitBar, pressure = limitBar;
    for (let r = 0; r < DRAW_BLOCK; r++) {
      const weight = get(WEIGHTS, r), mean = get(means, r), innovationBar = get(SCRATCH, r);
      const cutBar = mul(get(cdfSlopes, r), fma(innovationBar, get(quantileSlopes, r), weight));
      const linear = fma(weight, mean, innovationBar);
      put(meanBars, r, fma(linear, feedback, fnma(weight, tilt, cutBar)));
      limitBar = add(limitBar, cutBar);
      feedbackBar = fma(mean, add(linear, innovationBar), feedbackBar);
      pressure = add(pressure, linear);
    }
    own.limitBar = add(own.limitBar, limitBar);
    own.feedbackBar = fma(splat(0.5), feedbackBar, own.feedbackBar);
    own.tiltBar = sub(own.tiltBar, pressure);
    for (let k = 0; k < i; k++) {
      bump(LOADING_BAR, i * d + k, dotRows(meanBars, row(INNOVATIONS, k)));
    }
  }
}

function scaleAdjoints(d: i32, factor: v128): void {
  for (let i = 0; i < d; i++) {
    const own = stage(i);
    own.limitBar = mul(own.limitBar, factor);
    own.feedbackBar = mul(own.feedbackBar, factor);
    own.tiltBar = mul(own.tiltBar, factor);
    for (let k = 0; k < i; k++) {
      put(LOADING_BAR, i * d + k, mul(get(LOADING_BAR, i * d + k), factor));
    }
  }
}

export function ghk(d: i32, gradient: bool): void {
  const commonLogWeight = buildProposal(d);
  clear(SUMS, replicates);
  clear(LOADING_BAR, d * d);
  for (let i = 0; i < d; i++) {
    stage(i).limitBar = stage(i).feedbackBar = stage(i).tiltBar = splat(0);
  }

  // Sums are kept relative to exp(shift), the largest weight so far.
  let shift = splat(-1e300);
  for (let block = 0; block < replicates * blocksPerReplicate; block++) {
    simulateBlock(d, block);
    let top = shift;
    for (let r = 0; r < DRAW_BLOCK; r++) top = larger(top, get(WEIGHTS, r));
    if (either(below(shift, top))) {
      const factor = exp(sub(shift, top));
      for (let k = 0; k < replicates; k++) put(SUMS, k, mul(get(SUMS, k), factor));
      if (gradient) scaleAdjoints(d, factor);
      shift = top;
    }
    let sum = splat(0);
    for (let r = 0; r < DRAW_BLOCK; r++) {
      const weight = exp(sub(get(WEIGHTS, r), shift));
      put(WEIGHTS, r, weight);
      sum = add(sum, weight);
    }
    bump(SUMS, block / blocksPerReplicate, sum);
    if (gradient) reverseBlock(d);
  }

  let total = splat(0), spread = total;
  for (let k = 0; k < replicates; k++) total = add(total, get(SUMS, k));
  for (let k = 0; k < replicates; k++) {
    spread = add(spread, square(sub(div(get(SUMS, k), total), splat(1.0 / replicates))));
  }
  const mean = times(1.0 / (replicates * blocksPerReplicate * DRAW_BLOCK), total);
  result.logProbability = add(add(commonLogWeight, shift), log(mean));
  // Twice the standard error, since so few replicates measure it only roughly; then the tables'.
  const standardError = root(times(<f64> replicates / (replicates - 1), spread));
  result.error = fma(splat(2), standardError, splat(1e-9));
  // When one replicate holds nearly all the weight, the spread is capped and the error is not.
  const collapsed = below(splat(0.5), standardError);
  if (either(collapsed)) {
    const fromEp = magnitude(sub(result.logProbability, logEvidence(d)));
    result.error = larger(result.error, v128.and(collapsed, fromEp));
  }
  if (!gradient) return;
  scaleAdjoints(d, reciprocal(total));
  reverseProposal(d);
}
