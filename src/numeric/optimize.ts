/**
 * Maximizes a smooth function in a trust region. The curvature is the function's own estimate (for
 * a likelihood, the outer product of its scores, as in BHHH) for as long as that predicts well, and
 * is then improved by BFGS updates. The variables should be scaled to order one.
 */
import { combine, dot, eigenpairs, type Rows, times } from "./linear_algebra.ts";

export interface Evaluation {
  value: number;
  gradient: number[];
  /** An estimate of minus the Hessian, where one was asked for. */
  curvature?: Rows;
}

/** Returns undefined at a point outside the function's domain. */
export type Objective = (
  point: number[],
  withCurvature: boolean,
) => Promise<Evaluation | undefined>;

export interface Search {
  maxEvaluations: number;
  /** Stop when the best step would gain less than this, or recent steps have on average. */
  tolerance: number;
  /** Minus the Hessian at the start, if it is known. BFGS then starts at once. */
  curvature?: Rows;
  onStep?(value: number): void;
}

export interface Maximum extends Evaluation {
  point: number[];
  converged: boolean;
  evaluations: number;
}

/** On a flat or rough ridge the model keeps promising gains, so real ones count too, over this many steps. */
const PATIENCE = 25;

/** The best step within `radius` under a quadratic model, and the gain that the model predicts. */
export function bestStep(
  gradient: number[],
  curvature: Rows,
  radius: number,
): { step: number[]; gain: number } {
  const pairs = eigenpairs(curvature), slopes = pairs.map(({ vector }) => dot(vector, gradient));
  const bends = pairs.map(({ value }) => Math.abs(value));
  // Even the least damping keeps rounding noise in a flat direction from becoming a step.
  let damping = 1e-13 * Math.max(1, ...bends), lengths: number[];
  do lengths = slopes.map((slope, i) => slope / (bends[i] + damping)); while (
    Math.hypot(...lengths) > radius && (damping *= 1.3)
  );
  return {
    step: combine(pairs.map(({ vector }) => vector), lengths, gradient.length),
    gain: lengths.reduce((sum, length, i) => sum + length * (slopes[i] - bends[i] * length / 2), 0),
  };
}

/** BFGS with Powell's damping, which keeps the matrix positive definite. */
function updated(curvature: Rows, step: number[], fall: number[]): Rows {
  const image = times(curvature, step), expected = dot(step, image), seen = dot(step, fall);
  if (!(expected > 0)) return curvature;
  const share = seen >= 0.2 * expected ? 1 : 0.8 * expected / (expected - seen);
  const mixed = combine([fall, image], [share, 1 - share], step.length), scale = dot(step, mixed);
  return curvature.map((row, i) =>
    row.map((entry, j) => entry - image[i] * image[j] / expected + mixed[i] * mixed[j] / scale)
  );
}

/** Returns undefined if `start` is outside the domain. */
export async function maximize(
  objective: Objective,
  start: number[],
  search: Search,
): Promise<Maximum | undefined> {
  let here = await objective(start, !search.curvature);
  if (!here) return;
  let point = start,
    curvature = search.curvature ?? here.curvature!,
    ownCurvature = !search.curvature;
  const history: number[] = [];
  let radius = 1, evaluations = 1, lastGain = Infinity, converged = false;
  for (; evaluations < search.maxEvaluations && radius > 1e-10; evaluations++) {
    const available = bestStep(here.gradient, curvature, 1).gain;
    history.push(here.value);
    const stalled = here.value - (history.at(-PATIENCE) ?? -Infinity) < PATIENCE * search.tolerance;
    converged = available < search.tolerance || stalled;
    if (converged) break;
    const { step, gain } = bestStep(here.gradient, curvature, radius), length = Math.hypot(...step);
    const trial = point.map((x, i) => x + step[i]), there = await objective(trial, ownCurvature);
    const agreement = there ? (there.value - here.value) / gain : -1;
    if (!(agreement > 0.25)) radius = length / 3;
    else if (agreement > 0.6) radius = Math.max(radius, 2 * length);
    if (!there) continue;

    // Near the top, a good curvature makes the gains shrink fast. If they do not, it is a poor one.
    if (available < 1 && available > lastGain / 4) ownCurvature = false;
    lastGain = available;
    if (!ownCurvature && agreement > -10) {
      curvature = updated(
        curvature,
        step,
        combine([here.gradient, there.gradient], [1, -1], step.length),
      );
    }
    if (!(agreement > 0)) continue;
    if (ownCurvature) curvature = there.curvature!;
    [point, here] = [trial, there];
    search.onStep?.(here.value);
  }
  return { ...here, point, converged, evaluations };
}
