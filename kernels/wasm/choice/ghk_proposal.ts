// The distribution that GHK samples from. Plain GHK draws each variable from its prior given the
// earlier ones, blind to the constraints still to come, and is only accurate if the variables are
// sorted, which makes the likelihood jump. Here the later constraints act through EP's sites:
// in full on the mean, as in Botev's (2017) tilting, and in part on the variance, as in efficient
// importance sampling (Liesenfeld and Richard 2010). The weights undo both, so any sites give an
// unbiased answer, and the proposal is a smooth function of the problem.
//
// In each variable's own units, a draw is
//
//   m = sum over earlier k of LOADING[i, k] e[k]
//   e[i] = feedback m - tilt - quantile(u Phi(m + limit))
//   log weight += log Phi(m + limit) + feedback m^2 / 2 - tilt m

import { log } from "./elementary";
import { finalSite, finalVisit, MEAN_BAR, propagate, PULL_BAR, siteBar } from "./ep";
import { startReverse, unpropagate } from "./ep";
import {
  add,
  at,
  bump,
  clear,
  div,
  fma,
  fnma,
  get,
  larger,
  MATRIX_BYTES,
  MAX_DIMENSION,
} from "./lanes";
import { mul, put, reciprocal, root, splat, square, sub, times, VECTOR_BYTES } from "./lanes";
import { R_BAR, Z, Z_BAR } from "./orthant";
import { COVARIANCE, Shrink, shrink, shrinkBar, startFromPrior, unshrink } from "./shrink";

// A site of precision p enters with SHARE p / (1 + SATURATION p). At full strength the weights get
// heavy tails, which quasi-Monte Carlo handles badly.
const SHARE: f64 = 0.3, SATURATION: f64 = 0.02;

@unmanaged
export class Stage {
  limit: v128;
  feedback: v128;
  tilt: v128;
  limitBar: v128;
  feedbackBar: v128;
  tiltBar: v128;
  /** From uses of the deviation outside this file. */
  logDeviationBar: v128;

  precision: v128;
  /** The variance given the earlier variables, with and (as `deviation`) without the own site. */
  pivot: v128;
  deviation: v128;
  precisionBar: v128;
}

const STAGES = memory.data(<i32> offsetof<Stage>() * MAX_DIMENSION, 16);
/** Steps 0 to d - 1 apply the sites; steps d to 2d - 1 condition on each variable in turn. */
const STEPS = memory.data(<i32> offsetof<Shrink>() * 2 * MAX_DIMENSION, 16);
const SLOPES = memory.data(2 * MATRIX_BYTES, 16);
const SLOPE_BAR = memory.data(VECTOR_BYTES, 16);
const DIRECT_BAR = memory.data(MATRIX_BYTES, 16);

/** d x d, below the diagonal. */
export const LOADING = memory.data(MATRIX_BYTES, 16);
export const LOADING_BAR = memory.data(MATRIX_BYTES, 16);

export function stage(i: i32): Stage {
  return changetype<Stage>(STAGES + <usize> i * offsetof<Stage>());
}

function step(index: i32): Shrink {
  return changetype<Shrink>(STEPS + <usize> index * offsetof<Shrink>());
}

function varianceOf(d: i32, i: i32): v128 {
  return larger(splat(1e-16), get(COVARIANCE, i * d + i));
}

function applyStep(d: i32, index: i32, before: v128, after: v128): void {
  const record = step(index), i = index % d;
  record.precision = reciprocal(before);
  record.after = after;
  record.change = sub(after, before);
  shrink(d, i, record, at(SLOPES, index * d));
  put(COVARIANCE, i * d + i, after);
}

/** Fills the stages and `LOADING`, and returns the part of the log weight that all draws share. */
export function buildProposal(d: i32): v128 {
  propagate(d);
  startFromPrior(d);
  const one = splat(1);
  let twice = splat(0);
  for (let i = 0; i < d; i++) {
    const own = stage(i),
      site = finalSite(d, i),
      visit = finalVisit(d, i),
      before = varianceOf(d, i);
    own.precision = div(times(SHARE, site.precision), fma(splat(SATURATION), site.precision, one));
    const factor = fma(own.precision, before, one);
    applyStep(d, i, before, div(before, factor));
    twice = sub(twice, fma(visit.pull, sub(visit.mean, get(Z, i)), log(factor)));
  }
  for (let i = 0; i < d; i++) {
    const own = stage(i), pivot = varianceOf(d, i);
    applyStep(d, d + i, pivot, splat(0));
    own.pivot = pivot;
    own.feedback = mul(own.precision, pivot);
    own.deviation = root(div(pivot, sub(one, own.feedback)));
    own.tilt = mul(own.deviation, finalVisit(d, i).pull);
    own.limit = sub(div(finalVisit(d, i).mean, own.deviation), own.tilt);
    twice = add(twice, sub(square(own.tilt), log(sub(one, own.feedback))));
    const scale = div(own.deviation, pivot);
    for (let k = 0; k < i; k++) {
      put(LOADING, i * d + k, mul(mul(scale, get(SLOPES, (d + k) * d + i)), stage(k).deviation));
    }
  }
  return times(0.5, twice);
}

/** Undoes conditioning on variable i, and all that its stage computed from the pivot. */
function reverseStage(d: i32, i: i32): void {
  const own = stage(i), deviation = own.deviation, visit = finalVisit(d, i);
  let rowShare = splat(0), columnShare = own.logDeviationBar;
  for (let j = 0; j < d; j++) {
    put(SLOPE_BAR, j, splat(0));
    if (j < i) {
      rowShare = fma(get(LOADING_BAR, i * d + j), get(LOADING, i * d + j), rowShare);
    } else if (j > i) {
      const bar = get(LOADING_BAR, j * d + i), later = stage(j);
      columnShare = fma(bar, get(LOADING, j * d + i), columnShare);
      put(SLOPE_BAR, j, mul(bar, div(later.deviation, later.pivot)));
    }
  }
  unshrink(d, i, step(d + i), at(SLOPES, (d + i) * d), SLOPE_BAR, deviation);
  const tiltBar = add(sub(own.tiltBar, own.limitBar), own.tilt);
  const meanBar = div(own.limitBar, deviation), pullBar = mul(tiltBar, deviation);
  put(MEAN_BAR, i, fnma(splat(0.5), visit.pull, meanBar));
  put(PULL_BAR, i, fnma(splat(0.5), sub(visit.mean, get(Z, i)), pullBar));
  put(Z_BAR, i, times(0.5, visit.pull));
  // Half the derivative in the log of the deviation.
  const share = times(
    0.5,
    fma(pullBar, visit.pull, fnma(meanBar, visit.mean, add(rowShare, columnShare))),
  );
  const feedbackBar = add(
    own.feedbackBar,
    div(add(share, splat(0.5)), sub(splat(1), own.feedback)),
  );
  own.precisionBar = mul(feedbackBar, own.pivot);
  const pivotBar = fma(feedbackBar, own.precision, div(sub(share, rowShare), own.pivot));
  put(R_BAR, i * d + i, add(pivotBar, shrinkBar.before));
}

function reverseSite(d: i32, i: i32): void {
  const own = stage(i), record = step(i), after = record.after;
  const laterBar = get(R_BAR, i * d + i), kept = mul(after, record.precision);
  unshrink(d, i, record, at(SLOPES, i * d), SLOPE_BAR, splat(0));
  const afterBar = add(laterBar, shrinkBar.after);
  own.precisionBar = fnma(fma(afterBar, after, splat(0.5)), after, own.precisionBar);
  const beforeBar = fnma(splat(0.5), own.precision, mul(afterBar, kept));
  put(R_BAR, i * d + i, fma(beforeBar, kept, shrinkBar.before));
}

/** Carries the adjoints of the stages and of `LOADING` back to `Z_BAR` and `R_BAR`. */
export function reverseProposal(d: i32): void {
  startReverse(d);
  for (let i = d - 1; i >= 0; i--) reverseStage(d, i);
  for (let i = d - 1; i >= 0; i--) reverseSite(d, i);
  for (let i = 0; i < d; i++) {
    const damping = fma(splat(SATURATION), finalSite(d, i).precision, splat(1));
    siteBar(i).precision = div(times(SHARE, stage(i).precisionBar), square(damping));
  }
  // R acts directly and through the sites, and `unpropagate` needs `R_BAR` for the second.
  memory.copy(DIRECT_BAR, R_BAR, d * d * 16);
  clear(R_BAR, d * d);
  unpropagate(d, splat(0));
  for (let entry = 0; entry < d * d; entry++) bump(R_BAR, entry, get(DIRECT_BAR, entry));
}
