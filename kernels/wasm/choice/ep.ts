// Expectation propagation for the orthant probability, with one truncation site per variable
// (Cunningham, Hennig and Lacoste-Julien 2011). The number of sweeps is fixed, so the result is
// smooth, and `unpropagate` runs them in reverse, so its gradient is exact.
//
// The textbook cavity, 1 / variance - site precision, cancels when a site is strong. Each site here
// remembers its marginal as of its own last update, and how far the other sites have moved it
// since: `DRIFT` for the mean, and the diagonal of `COVARIANCE` for the variance. The cavity then
// follows without cancellation, whether the constraint is far from binding or far from met.

import { damp, dampingBar, INERTIA, undamp } from "./damping";
import { log } from "./elementary";
import { add, at, bump, clear, div, fma, fnma, get, larger, MAX_DIMENSION } from "./lanes";
import { mul, neg, put, reciprocal, root, splat, square, sub, times, VECTOR_BYTES } from "./lanes";
import { logCdf, truncate, Truncated } from "./normal";
import { R_BAR, shocks, Z, Z_BAR } from "./orthant";
import { COVARIANCE, Shrink, shrink, shrinkBar, startFromPrior, unshrink } from "./shrink";
import { Site, Visit } from "./site";

const MOST_SWEEPS = 24;

let leastSweeps = 0;

/**
 * Constraints that can barely be met together may not settle in a few sweeps. GHK steers by the sites,
 * and with many draws it can afford them.
 */
export function sweepAtLeast(count: i32): void {
  leastSweeps = min(count, MOST_SWEEPS);
}

/**
 * More sweeps make the result depend less on the order of the variables. Small problems afford
 * them, and damped ones need them.
 */
function sweeps(d: i32): i32 {
  return max(leastSweeps, d <= 6 || shocks > 0 ? 6 : 4);
}

/** In one fixed order the sites can cycle for ever, so later sweeps each take them in another. */
function siteOf(d: i32, sweep: i32, turn: i32): i32 {
  return sweep <= 6 ? turn : ((sweep & 1 ? d - 1 - turn : turn) + (sweep >> 1)) % d;
}

// Round 0 holds the sites before any update, each sweep is a round, and the visits of one
// round more are the final cavities. All are kept for the reverse pass.
const RECORDS = (MOST_SWEEPS + 2) * MAX_DIMENSION;
const SITES = memory.data(<i32> offsetof<Site>() * RECORDS, 16);
/** Where an update is damped: what it would have been. */
const FULL_SITES = memory.data(<i32> offsetof<Site>() * RECORDS, 16);
const SITE_BARS = memory.data(<i32> offsetof<Site>() * MAX_DIMENSION, 16);
const VISITS = memory.data(<i32> offsetof<Visit>() * RECORDS, 16);
const TILTED = memory.data(<i32> offsetof<Truncated>() * RECORDS, 16);
const SHRINKS = memory.data(<i32> offsetof<Shrink>() * RECORDS, 16);
const SLOPES = memory.data(VECTOR_BYTES * RECORDS, 16);
const DRIFT = memory.data(VECTOR_BYTES, 16);
const DRIFT_BAR = memory.data(VECTOR_BYTES, 16);

/** Adjoints of the final visits, from whatever is computed from them. */
export const MEAN_BAR = memory.data(VECTOR_BYTES, 16);
export const PULL_BAR = memory.data(VECTOR_BYTES, 16);
export const SCORE_BAR = memory.data(VECTOR_BYTES, 16);
export const VARIANCE_BAR = memory.data(VECTOR_BYTES, 16);

function record<T>(base: usize, index: i32): T {
  return changetype<T>(base + <usize> index * offsetof<T>());
}

export function finalSite(d: i32, i: i32): Site {
  return record<Site>(SITES, sweeps(d) * d + i);
}

export function siteBar(i: i32): Site {
  return record<Site>(SITE_BARS, i);
}

export function finalVisit(d: i32, i: i32): Visit {
  return record<Visit>(VISITS, (sweeps(d) + 1) * d + i);
}

export function finalTilted(d: i32, i: i32): Truncated {
  return record<Truncated>(TILTED, (sweeps(d) + 1) * d + i);
}

function visitCavity(d: i32, i: i32, index: i32): Visit {
  const site = record<Site>(SITES, index - d), visit = record<Visit>(VISITS, index);
  const drift = get(DRIFT, i), varianceDrift = get(COVARIANCE, i * d + i);
  // The floors act only when rounding has eaten a nearly singular matrix's last digits.
  const variance = larger(times(1e-15, site.variance), add(site.variance, varianceDrift));
  const scaled = mul(site.kept, variance);
  const gap = larger(times(1e-15, scaled), sub(scaled, varianceDrift));
  const cavityVariance = div(mul(site.variance, variance), gap);
  const mean = add(site.mean, drift), pull = fnma(site.precision, drift, site.pull);
  const deviation = root(cavityVariance);
  const score = div(fnma(cavityVariance, pull, mean), deviation);
  visit.drift = drift;
  visit.varianceDrift = varianceDrift;
  visit.mean = mean;
  visit.variance = variance;
  visit.pull = pull;
  visit.cavityVariance = cavityVariance;
  visit.cavityDeviation = deviation;
  visit.score = score;
  truncate(score, record<Truncated>(TILTED, index));
  return visit;
}

/** The reverse of `visitCavity`. It adds to the site's adjoint and sets those of the drifts. */
function unvisitCavity(
  d: i32,
  i: i32,
  index: i32,
  scoreBar: v128,
  cavityBar: v128,
  meanBar: v128,
  varianceBar: v128,
  pullBar: v128,
): void {
  const site = record<Site>(SITES, index - d), visit = record<Visit>(VISITS, index);
  const bar = siteBar(i), cavity = visit.cavityVariance, deviation = visit.cavityDeviation;
  const cavityMeanBar = div(scoreBar, deviation);
  cavityBar = fnma(
    cavityMeanBar,
    add(visit.pull, div(times(0.5, visit.score), deviation)),
    cavityBar,
  );
  meanBar = add(meanBar, cavityMeanBar);
  pullBar = fnma(cavityMeanBar, cavity, pullBar);
  // cavity = site.variance / (site.kept - varianceDrift / variance)
  const precision = record<Shrink>(SHRINKS, index).precision;
  const topBar = div(mul(cavityBar, cavity), site.variance), bottomBar = neg(mul(topBar, cavity));
  const driftShare = mul(bottomBar, precision);
  const viaDrift = mul(driftShare, mul(visit.varianceDrift, precision));
  bar.mean = add(bar.mean, meanBar);
  bar.variance = add(bar.variance, add(topBar, add(varianceBar, viaDrift)));
  bar.kept = add(bar.kept, bottomBar);
  bar.pull = add(bar.pull, pullBar);
  bar.precision = fnma(pullBar, visit.drift, bar.precision);
  put(DRIFT_BAR, i, fnma(pullBar, site.precision, meanBar));
  put(R_BAR, i * d + i, fnma(driftShare, mul(site.variance, precision), varianceBar));
}

/** The first sweep has no old site worth keeping. */
function isDamped(d: i32, index: i32): bool {
  return shocks > 0 && index >= 2 * d;
}

function updateSite(d: i32, i: i32, index: i32): void {
  const visit = visitCavity(d, i, index), tilted = record<Truncated>(TILTED, index);
  const site = record<Site>(SITES, index), step = record<Shrink>(SHRINKS, index);
  const variance = mul(visit.cavityVariance, tilted.variance);
  const pull = mul(tilted.hazard, reciprocal(visit.cavityDeviation));
  const damped = isDamped(d, index), full = damped ? record<Site>(FULL_SITES, index) : site;
  full.mean = mul(visit.cavityDeviation, tilted.mean);
  full.variance = variance;
  full.kept = tilted.variance;
  full.pull = pull;
  full.precision = div(mul(tilted.hazard, tilted.mean), variance);
  if (damped) damp(site, full, record<Site>(SITES, index - d), visit, get(INERTIA, i));
  const meanChange = mul(visit.cavityVariance, sub(site.pull, visit.pull));
  visit.meanChange = meanChange;
  step.precision = reciprocal(visit.variance);
  step.after = site.variance;
  step.change = sub(site.variance, visit.variance);
  const slopes = at(SLOPES, index * d);
  shrink(d, i, step, slopes);
  for (let j = 0; j < d; j++) put(DRIFT, j, fma(get(slopes, j), meanChange, get(DRIFT, j)));
  put(DRIFT, i, splat(0));
  put(COVARIANCE, i * d + i, splat(0));
}

/** `seed` is the adjoint of `logEvidence`, whose determinant has a factor from each update. */
function unupdateSite(d: i32, i: i32, index: i32, seed: v128): void {
  const visit = record<Visit>(VISITS, index), tilted = record<Truncated>(TILTED, index);
  const damped = isDamped(d, index), step = record<Shrink>(SHRINKS, index);
  const site = record<Site>(damped ? FULL_SITES : SITES, index);
  unshrink(d, i, step, at(SLOPES, index * d), DRIFT_BAR, visit.meanChange);
  const bar = siteBar(i), cavity = visit.cavityVariance, deviation = visit.cavityDeviation;
  const half = times(0.5, seed);
  if (damped) undamp(bar, record<Site>(SITES, index), site, visit, get(INERTIA, i), half);
  const changeBar = shrinkBar.extra;
  const inverse = reciprocal(site.variance), inverseDeviation = reciprocal(deviation);
  const pullBar = fma(changeBar, cavity, bar.pull);
  const afterBar = fma(
    fnma(bar.precision, site.precision, damped ? splat(0) : half),
    inverse,
    add(bar.variance, shrinkBar.after),
  );
  const keptBar = fnma(bar.precision, inverse, fma(afterBar, cavity, bar.kept));
  const hazardShare = mul(mul(pullBar, site.pull), tilted.mean);
  const scoreBar = fma(
    keptBar,
    tilted.third,
    fma(mul(bar.mean, deviation), tilted.variance, neg(hazardShare)),
  );
  const deviationBar = fnma(mul(pullBar, site.pull), inverseDeviation, mul(bar.mean, tilted.mean));
  const cavityBar = fma(
    times(0.5, deviationBar),
    inverseDeviation,
    fma(afterBar, tilted.variance, mul(changeBar, sub(site.pull, visit.pull))),
  );
  const beforeBar = fnma(half, step.precision, shrinkBar.before);
  clear(changetype<usize>(bar), <i32> offsetof<Site>() >> 4);
  if (!damped) {
    unvisitCavity(
      d,
      i,
      index,
      scoreBar,
      cavityBar,
      splat(0),
      beforeBar,
      neg(mul(changeBar, cavity)),
    );
    return;
  }
  const own = dampingBar;
  bar.precision = own.precision;
  unvisitCavity(
    d,
    i,
    index,
    scoreBar,
    add(cavityBar, own.cavity),
    own.mean,
    add(beforeBar, own.variance),
    own.pull,
  );
}

/** Fits the sites, and leaves the final visits and, off its diagonal, the posterior `COVARIANCE`. */
export function propagate(d: i32): void {
  startFromPrior(d);
  for (let i = 0; i < d; i++) {
    const site = record<Site>(SITES, i);
    site.mean = get(Z, i);
    site.variance = site.kept = splat(1);
    site.pull = site.precision = splat(0);
    put(DRIFT, i, splat(0));
    put(COVARIANCE, i * d + i, splat(0));
  }
  for (let sweep = 1; sweep <= sweeps(d); sweep++) {
    for (let turn = 0; turn < d; turn++) {
      const i = siteOf(d, sweep, turn);
      updateSite(d, i, sweep * d + i);
    }
  }
  for (let i = 0; i < d; i++) {
    const index = (sweeps(d) + 1) * d + i;
    record<Shrink>(SHRINKS, index).precision = reciprocal(visitCavity(d, i, index).variance);
  }
}

/** EP's estimate of the log probability, in a form where a site that does not bind adds zero. */
export function logEvidence(d: i32): v128 {
  let sum = splat(0);
  for (let i = 0; i < d; i++) {
    const visit = finalVisit(d, i);
    let ratio = div(visit.cavityVariance, visit.variance);
    for (let sweep = 1; sweep <= sweeps(d); sweep++) {
      const step = record<Shrink>(SHRINKS, sweep * d + i);
      ratio = mul(ratio, mul(step.after, step.precision));
    }
    const shift = fma(visit.cavityVariance, visit.pull, sub(get(Z, i), visit.mean));
    sum = add(sum, fma(splat(0.5), fma(visit.pull, shift, log(ratio)), logCdf(visit.score)));
  }
  return sum;
}

/**
 * How far the fixed number of sweeps may have left the log probability from EP's fixed point:
 * the squared moves, in deviations, that one more sweep would make.
 */
export function unsettled(d: i32): v128 {
  let sum = splat(0);
  for (let i = 0; i < d; i++) {
    const visit = finalVisit(d, i), tilted = finalTilted(d, i);
    const move = fnma(visit.cavityDeviation, visit.pull, tilted.hazard);
    sum = fma(square(move), div(visit.cavityVariance, visit.variance), sum);
  }
  return sum;
}

/** Zeroes every adjoint that `unpropagate` reads. */
export function startReverse(d: i32): void {
  clear(R_BAR, d * d);
  clear(Z_BAR, d);
  clear(MEAN_BAR, d);
  clear(PULL_BAR, d);
  clear(SCORE_BAR, d);
  clear(VARIANCE_BAR, d);
  clear(SITE_BARS, d * (<i32> offsetof<Site>() >> 4));
}

/**
 * Carries adjoints back to `Z_BAR` and `R_BAR`: `seed` for `logEvidence`, those of the final
 * visits, `siteBar`, and `R_BAR` itself for the posterior covariance.
 */
export function unpropagate(d: i32, seed: v128): void {
  const half = times(0.5, seed);
  for (let i = 0; i < d; i++) {
    const visit = finalVisit(d, i), cavity = visit.cavityVariance, pull = visit.pull;
    const halfPull = mul(half, pull);
    bump(Z_BAR, i, halfPull);
    unvisitCavity(
      d,
      i,
      (sweeps(d) + 1) * d + i,
      fma(seed, finalTilted(d, i).hazard, get(SCORE_BAR, i)),
      fma(halfPull, pull, div(half, cavity)),
      sub(get(MEAN_BAR, i), halfPull),
      sub(get(VARIANCE_BAR, i), div(half, visit.variance)),
      fma(half, fma(times(2, cavity), pull, sub(get(Z, i), visit.mean)), get(PULL_BAR, i)),
    );
  }
  for (let sweep = sweeps(d); sweep >= 1; sweep--) {
    for (let turn = d - 1; turn >= 0; turn--) {
      const i = siteOf(d, sweep, turn);
      unupdateSite(d, i, sweep * d + i, seed);
    }
  }
  for (let i = 0; i < d; i++) bump(Z_BAR, i, siteBar(i).mean);
}
