// From one alternative of one row to its orthant problem, and the chain rule back. An alternative
// wins when its utility difference against each available rival is positive.

import { add, below, bump, bumpDouble, div, fma, get, getLane, larger } from "./lanes";
import { magnitude, MAX_DIMENSION, mul, neg, put, putDouble, reciprocal, root } from "./lanes";
import { smaller, splat, square, sub, times, VECTOR_BYTES } from "./lanes";
import { R, R_BAR, Z, Z_BAR } from "./orthant";

/**
 * Past this many deviations behind, a log probability is quadratic in the gaps to 1e-11. Such a
 * problem is solved at this depth and scaled up, so no method sees larger numbers.
 */
const DEEPEST_GAP: f64 = 1e6;

/** One alternative of one row. Pointers are to that row's data and outputs. */
@unmanaged
export class Contest {
  row: i32;
  alternative: i32;
  /** Where its log probability and error go. */
  slot: i32;
  weight: f64;
  utilities: usize;
  covariance: usize;
  utilitiesBar: usize;
  covarianceBar: usize;
  /** `dimension` indices of alternatives, as i32. */
  rivals: usize;
}

export const CONTEST_RIVAL_BYTES = MAX_DIMENSION * 4;

export function rival(contest: Contest, i: i32): i32 {
  return load<i32>(contest.rivals + (<usize> i << 2));
}

const INVERSE_DEVIATION = memory.data(VECTOR_BYTES, 16);
const OWN_SHARE = memory.data(VECTOR_BYTES, 16);
const ROW_SUMS = memory.data(VECTOR_BYTES, 16);

export function gather(first: usize, i: i32, second: usize, j: i32): v128 {
  return v128.load64_lane(second + (<usize> j << 3), v128.load64_zero(first + (<usize> i << 3)), 1);
}

/** Fills `Z` and `R`. Returns the lanes in which every difference has a usable variance. */
export function takeDifferences(K: i32, d: i32, a: Contest, b: Contest): v128 {
  const ja = a.alternative, jb = b.alternative, sa = a.covariance, sb = b.covariance;
  const ownUtility = gather(a.utilities, ja, b.utilities, jb);
  const ownVariance = gather(sa, ja * K + ja, sb, jb * K + jb);
  let sound = i64x2.splat(-1);
  for (let i = 0; i < d; i++) {
    const ka = rival(a, i), kb = rival(b, i);
    const joint = gather(sa, ka * K + ja, sb, kb * K + jb);
    const other = gather(sa, ka * K + ka, sb, kb * K + kb), ownShare = sub(ownVariance, joint);
    const variance = add(sub(other, joint), ownShare);
    const noise = fma(splat(1e-14), add(magnitude(other), magnitude(ownVariance)), splat(1e-100));
    sound = v128.and(sound, below(noise, variance));
    const scale = reciprocal(root(variance));
    const z = mul(sub(ownUtility, gather(a.utilities, ka, b.utilities, kb)), scale);
    put(Z, i, z);
    put(INVERSE_DEVIATION, i, scale);
    put(OWN_SHARE, i, ownShare);
    put(R, i * d + i, splat(1));
    for (let k = 0; k < i; k++) {
      const between = gather(sa, ka * K + rival(a, k), sb, kb * K + rival(b, k));
      const covariance = add(sub(between, joint), get(OWN_SHARE, k));
      const correlation = mul(mul(covariance, scale), get(INVERSE_DEVIATION, k));
      put(R, i * d + k, correlation);
      put(R, k * d + i, correlation);
    }
  }
  return sound;
}

/** The gap against the rival that is furthest ahead, or zero. */
export function lowestGap(d: i32): v128 {
  let lowest = splat(0);
  for (let i = 0; i < d; i++) lowest = smaller(lowest, get(Z, i));
  return lowest;
}

/** Divides the gaps by what it returns, which is usually one. */
export function limitDepth(d: i32): v128 {
  const depth = larger(splat(1), div(lowestGap(d), splat(-DEEPEST_GAP)));
  for (let i = 0; i < d; i++) put(Z, i, smaller(div(get(Z, i), depth), splat(1e15)));
  return depth;
}

/** Turns `Z_BAR` and `R_BAR`, in place, into weighted adjoints of the unscaled differences. */
export function reverseDifferences(d: i32, weight: v128, depth: v128): void {
  const factor = mul(weight, square(depth));
  for (let i = 0; i < d; i++) {
    const scale = get(INVERSE_DEVIATION, i), scaled = mul(scale, factor), zBar = get(Z_BAR, i);
    let viaScale = times(0.5, mul(zBar, get(Z, i))), rowSum = splat(0);
    for (let k = 0; k < d; k++) {
      if (k == i) continue;
      const bar = get(R_BAR, i * d + k);
      const entry = mul(mul(bar, mul(scale, get(INVERSE_DEVIATION, k))), factor);
      viaScale = fma(bar, get(R, i * d + k), viaScale);
      rowSum = add(rowSum, entry);
      put(R_BAR, i * d + k, entry);
    }
    const diagonal = neg(mul(mul(viaScale, scale), scaled));
    put(R_BAR, i * d + i, diagonal);
    put(ROW_SUMS, i, add(rowSum, diagonal));
    put(Z_BAR, i, div(mul(zBar, scaled), depth));
  }
}

/** After `reverseDifferences`: adds to the adjoint of two differences' covariance. */
export function addDifferencedBar(d: i32, i: i32, k: i32, bar: v128): void {
  bump(R_BAR, i * d + k, bar);
  bump(ROW_SUMS, i, bar);
}

/** After `reverseDifferences`: sets one lane's utility gradient and adds its covariance gradient. */
export function scatterGradient(K: i32, d: i32, contest: Contest, lane: i32): void {
  const j = contest.alternative, out = contest.covarianceBar;
  let utilitySum = 0.0, covarianceSum = 0.0;
  for (let i = 0; i < d; i++) {
    const k = rival(contest, i),
      zBar = getLane(Z_BAR, i, lane),
      rowSum = getLane(ROW_SUMS, i, lane);
    putDouble(contest.utilitiesBar, k, 0 - zBar);
    utilitySum += zBar;
    covarianceSum += rowSum;
    bumpDouble(out, k * K + j, -rowSum);
    bumpDouble(out, j * K + k, -rowSum);
    for (let l = 0; l < d; l++) {
      bumpDouble(out, k * K + rival(contest, l), getLane(R_BAR, i * d + l, lane));
    }
  }
  putDouble(contest.utilitiesBar, j, utilitySum);
  bumpDouble(out, j * K + j, covarianceSum);
}
