// With the stand-ins of shock_sites.ts, a choice under Gumbel errors is a normal orthant problem:
// the n cut normals are positive, and so are the n - 1 utility differences. Its probability over
// that of the cuts alone is the choice's.

import { INERTIA } from "./damping";
import { add, at, bump, clear, div, fma, fnma, get, larger, mul, put, root } from "./lanes";
import { smaller, splat, square, sub, times, VECTOR_BYTES } from "./lanes";
import { Method, solveOrthant } from "./methods";
import { logCdf } from "./normal";
import { sortVariables, unsortAdjoints } from "./order";
import { R, R_BAR, result, setShocks, Z, Z_BAR } from "./orthant";
import { finishReweight, startReweight } from "./reweight";
import { CUT, DEVIATION, SPREAD } from "./shock_sites";

/**
 * Past this many deviations behind, a problem is solved at a lesser depth and scaled up, since its
 * log probability is by then nearly linear in the gaps, and the stand-in's is not.
 */
const DEEPEST_GAP: f64 = 20;
/** About what a log probability differs by from a multiple of the gaps. */
const INTERCEPT: f64 = 2;

const SHOCK_INERTIA: f64 = 0.06;

const SHALLOW = memory.data(VECTOR_BYTES, 16);

function excess(gap: v128): v128 {
  return larger(splat(0), fnma(splat(1 / DEEPEST_GAP), gap, splat(-1)));
}

/** The 4-norm of one and the gaps' excesses, which leaves one smoothly. */
function depthOf(d: i32, gaps: usize): v128 {
  let top = splat(1);
  for (let i = 0; i < d; i++) top = larger(top, excess(get(gaps, i)));
  let sum = square(square(div(splat(1), top)));
  for (let i = 0; i < d; i++) sum = add(sum, square(square(div(excess(get(gaps, i)), top))));
  return mul(top, root(root(sum)));
}

function putBoth(size: i32, i: i32, j: i32, value: v128): void {
  put(R, i * size + j, value);
  put(R, j * size + i, value);
}

function pose(d: i32, loadings: usize): void {
  const n = d + 1, size = n + d;
  clear(R, size * size);
  for (let i = 0; i < size; i++) {
    put(Z, i, i < n ? splat(-CUT) : times(1 / DEVIATION, get(SHALLOW, i - n)));
    put(R, i * size + i, splat(1));
    put(INERTIA, i, splat(i < n ? SHOCK_INERTIA : 0));
  }
  for (let i = 0; i < d; i++) {
    const own = at(loadings, i * n);
    for (let m = 0; m < n; m++) putBoth(size, n + i, m, times(SPREAD / DEVIATION, get(own, m)));
    for (let k = 0; k < i; k++) {
      let sum = splat(0);
      for (let m = 0; m < n; m++) sum = fma(get(own, m), get(loadings, k * n + m), sum);
      putBoth(size, n + i, n + k, sum);
    }
  }
}

function unpose(d: i32, loadings: usize, gapsBar: usize, loadingsBar: usize): void {
  const n = d + 1, size = n + d;
  for (let i = 0; i < d; i++) {
    const bars = at(R_BAR, (n + i) * size);
    put(gapsBar, i, times(1 / DEVIATION, get(Z_BAR, n + i)));
    put(bars, n + i, splat(0));
    for (let m = 0; m < n; m++) {
      let sum = times(SPREAD / DEVIATION, get(bars, m));
      for (let k = 0; k < d; k++) sum = fma(get(bars, n + k), get(loadings, k * n + m), sum);
      put(loadingsBar, i * n + m, times(2, sum));
    }
  }
}

/** Sets `result`, and on request both adjoints. It overwrites `Z` and `R`. */
export function solveShocks(
  method: i32,
  d: i32,
  gaps: usize,
  loadings: usize,
  gradient: bool,
  gapsBar: usize,
  loadingsBar: usize,
): void {
  const n = d + 1, size = n + d, depth = depthOf(d, gaps);
  const sorted = method == Method.SORTED_GHK, simulated = sorted || method == Method.GHK;
  for (let i = 0; i < d; i++) put(SHALLOW, i, smaller(div(get(gaps, i), depth), splat(1e15)));
  setShocks(n);
  pose(d, loadings);
  if (sorted) sortVariables(size);
  if (simulated) startReweight(SHALLOW, loadings, sorted);
  solveOrthant(method, size, gradient);
  const value = fnma(splat(n), logCdf(splat(-CUT)), result.logProbability);
  result.logProbability = mul(depth, value);
  result.error = fma(depth, result.error, times(INTERCEPT, sub(depth, splat(1))));
  if (gradient) {
    if (sorted) unsortAdjoints(size);
    unpose(d, loadings, gapsBar, loadingsBar);
    if (simulated) finishReweight(gapsBar, loadingsBar, sorted);
    let depthBar = value;
    for (let i = 0; i < d; i++) depthBar = fnma(get(gapsBar, i), get(SHALLOW, i), depthBar);
    for (let i = 0; i < d; i++) {
      const share = div(excess(get(gaps, i)), depth);
      bump(gapsBar, i, mul(times(-1 / DEEPEST_GAP, depthBar), mul(share, square(share))));
    }
    for (let i = 0; i < d * n; i++) put(loadingsBar, i, mul(depth, get(loadingsBar, i)));
  }
  setShocks(0);
}
