// A standard Gumbel is exactly an exponential plus an independent remainder that is nearly normal.
// The stand-in for one is SPREAD times a normal cut off CUT deviations above its mean, which is
// nearly exponential, plus normal NOISE. The cut is one more site for EP. This file corrects, to
// first order and shock by shock, for what the stand-in gets wrong.

import { log } from "./elementary";
import { finalTilted, finalVisit, SCORE_BAR, VARIANCE_BAR } from "./ep";
import { add, bump, div, fma, fnma, mul, reciprocal, root, splat, square } from "./lanes";
import { MAX_DIMENSION, sub, times } from "./lanes";
import { truncate, Truncated } from "./normal";
import { shocks } from "./orthant";

export const SPREAD: f64 = 16;
/** Gives the cut normal a mean of one. */
export const CUT: f64 = SPREAD - 2 / SPREAD;
/** The remainder's variance is pi^2 / 6 - 1. */
export const NOISE: f64 = 0.8030778709740584;
export const DEVIATION: f64 = Math.sqrt(SPREAD * SPREAD + NOISE * NOISE);

/** Of the gamma distribution with the remainder's third and fourth cumulants. */
const SHAPE: f64 = 2.987, RATE: f64 = 2.4545;

/** Fitted to simulated problems. */
const STEEPENING_ERROR: f64 = 4;

/** The log probability's slope and curvature in one shock's location. */
@unmanaged
export class Shock {
  slope: v128;
  curvature: v128;
  slopeBar: v128;
  curvatureBar: v128;
  /** Of the cavity, and of the cut normal under EP's posterior. */
  deviation: v128;
  mean: v128;
}

const SHOCKS = memory.data(<i32> offsetof<Shock>() * MAX_DIMENSION, 16);

export function shock(m: i32): Shock {
  return changetype<Shock>(SHOCKS + <usize> m * offsetof<Shock>());
}

/** The cut normal when nothing else acts on it. */
const free = changetype<Truncated>(memory.data(offsetof<Truncated>(), 16));
truncate(splat(-CUT), free);

/** The mean log ratio of the exponential's density to the cut normal's, up to a constant. */
function logRatio(mean: v128, variance: v128): v128 {
  return fma(splat(CUT - SPREAD), mean, times(0.5, fma(mean, mean, variance)));
}

/** Zero where no rival binds. */
export function shockCorrection(d: i32): v128 {
  const one = splat(1), baseline = logRatio(free.mean, free.variance);
  let sum = splat(0);
  for (let m = 0; m < shocks; m++) {
    const own = shock(m), tilted = finalTilted(d, m), variance = finalVisit(d, m).variance;
    own.deviation = root(div(variance, tilted.variance));
    own.mean = mul(own.deviation, tilted.mean);
    own.slope = times(1 / SPREAD, sub(free.hazard, div(tilted.hazard, own.deviation)));
    const outside = sub(tilted.variance, variance);
    own.curvature = div(mul(outside, sub(one, outside)), times(SPREAD * SPREAD, variance));
    own.slopeBar = own.curvatureBar = splat(0);
    // The gamma's cumulant function past its quadratic term, smoothed by the curvature.
    const x = times(1 / RATE, own.slope), rest = sub(one, x);
    const cumulants = add(log(rest), fma(times(0.5, x), x, x));
    const bend = times(0.5 / (RATE * RATE), sub(reciprocal(square(rest)), one));
    sum = fnma(splat(SHAPE), fma(own.curvature, bend, cumulants), sum);
    sum = add(sum, sub(logRatio(own.mean, variance), baseline));
  }
  return sum;
}

/** The second-order term: far out, the cut normal falls off more steeply than an exponential. */
export function shockCorrectionError(): v128 {
  let sum = splat(0);
  for (let m = 0; m < shocks; m++) sum = add(sum, square(sub(shock(m).mean, free.mean)));
  return times(STEEPENING_ERROR / (SPREAD * SPREAD), sum);
}

/** Includes whatever the caller has added to each shock's adjoints. */
export function shockCorrectionReverse(d: i32): void {
  const one = splat(1);
  for (let m = 0; m < shocks; m++) {
    const own = shock(m), tilted = finalTilted(d, m), variance = finalVisit(d, m).variance;
    const x = times(1 / RATE, own.slope), inverse = reciprocal(sub(one, x));
    const viaBend = times(1 / (RATE * RATE), mul(own.curvature, square(inverse)));
    const slopeBar = fma(times(SHAPE / RATE, inverse), sub(square(x), viaBend), own.slopeBar);
    const curvatureBar = fnma(
      splat(0.5 * SHAPE / (RATE * RATE)),
      sub(square(inverse), one),
      own.curvatureBar,
    );
    const meanBar = add(splat(CUT - SPREAD), own.mean);
    const pullShare = times(1 / SPREAD, div(mul(slopeBar, tilted.hazard), own.deviation));
    // Half the derivative in the log of the deviation.
    const share = times(0.5, fma(meanBar, own.mean, pullShare));
    const outsideBar = div(
      mul(curvatureBar, fnma(splat(2), sub(tilted.variance, variance), one)),
      times(SPREAD * SPREAD, variance),
    );
    const keptBar = sub(outsideBar, div(share, tilted.variance));
    const viaMean = mul(mul(meanBar, own.deviation), tilted.variance);
    bump(SCORE_BAR, m, fma(keptBar, tilted.third, fma(pullShare, tilted.mean, viaMean)));
    const viaLog = div(fnma(curvatureBar, own.curvature, share), variance);
    bump(VARIANCE_BAR, m, add(sub(splat(0.5), outsideBar), viaLog));
  }
}
