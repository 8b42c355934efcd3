// The `ghk` method: the Geweke-Hajivassiliou-Keane simulator on scrambled Sobol points, with the
// proposal of ghk_proposal.ts. Draws go in blocks, one variable at a time, which keeps the
// processor's pipelines full. Weights stay on the log scale, so no tail underflows.

import { BLOCK_BYTES, combineRows, dotRows, DRAW_BLOCK, row } from "./blocks";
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
import { result, shocks } from "./orthant";
import { reverseReweight, reweight, scaleReweightAdjoints, VALUE_BARS, VALUES } from "./reweight";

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

function firstPoint(i: i32, block: i32): i32 {
  return (i * replicates * blocksPerReplicate + block) * DRAW_BLOCK;
}

/** Gumbel errors need each variable's value. `INNOVATIONS` still holds its quantiles. */
function recordValues(i: i32): void {
  const own = stage(i), means = row(MEANS, i), quantiles = row(INNOVATIONS, i);
  for (let r = 0; r < DRAW_BLOCK; r++) {
    put(
      row(VALUES, i),
      r,
      mul(own.deviation, sub(add(get(means, r), own.limit), get(quantiles, r))),
    );
  }
}

function reverseValues(i: i32): void {
  const own = stage(i), bars = row(VALUE_BARS, i), one = splat(1);
  for (let r = 0; r < DRAW_BLOCK; r++) {
    const slope = fma(get(row(CDF_SLOPES, i), r), get(row(QUANTILE_SLOPES, i), r), one);
    const cutBar = mul(mul(get(bars, r), own.deviation), slope);
    bump(row(MEAN_BARS, i), r, cutBar);
    own.limitBar = add(own.limitBar, cutBar);
  }
  own.logDeviationBar = add(own.logDeviationBar, dotRows(bars, row(VALUES, i)));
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
    // With normal errors the last variable is not drawn, and so has no points of its own.
    const first = firstPoint(shocks ? i : min(i, d - 2), block);
    for (let r = 0; r < DRAW_BLOCK; r++) {
      const mean = get(means, r), logCdf = get(LOG_CDFS, r);
      bump(WEIGHTS, r, fnma(mean, fnma(half, mean, tilt), logCdf));
      put(SCRATCH, r, sub(shared(points, first + r), logCdf));
    }
    if (i == d - 1 && !shocks) break;
    tabulatedQuantile(SCRATCH, innovations, row(QUANTILE_SLOPES, i), DRAW_BLOCK);
    if (shocks) recordValues(i);
    for (let r = 0; r < DRAW_BLOCK; r++) {
      put(innovations, r, sub(mul(feedback, get(means, r)), add(tilt, get(innovations, r))));
    }
  }
  if (shocks) reweight(points + (<usize> firstPoint(d, block) << 3), WEIGHTS);
}

/** Adds the derivatives of the block's sum of weights to the proposal's adjoints. */
function reverseBlock(d: i32): void {
  if (shocks) reverseReweight(WEIGHTS);
  // The last variable has no innovation, and its slopes must not be a previous problem's.
  else clear(row(QUANTILE_SLOPES, d - 1), DRAW_BLOCK);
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
    if (shocks) reverseValues(i);
    for (let k = 0; k < i; k++) {
      bump(LOADING_BAR, i * d + k, dotRows(meanBars, row(INNOVATIONS, k)));
    }
  }
}

function scaleAdjoints(d: i32, factor: v128): void {
  if (shocks) scaleReweightAdjoints(factor);
  for (let i = 0; i < d; i++) {
    const own = stage(i);
    own.limitBar = mul(own.limitBar, factor);
    own.feedbackBar = mul(own.feedbackBar, factor);
    own.tiltBar = mul(own.tiltBar, factor);
    own.logDeviationBar = mul(own.logDeviationBar, factor);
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
    const own = stage(i);
    own.limitBar =
      own.feedbackBar =
      own.tiltBar =
      own.logDeviationBar =
        splat(0);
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

export function drawCount(): i32 {
  return replicates * blocksPerReplicate * DRAW_BLOCK;
}
