/** OSDS's losses (Jutras-Dubé et al. 2026): the path KL, and state and volume consistency. */
import { clamp } from "../../../numeric/numbers.ts";
import type { Random } from "../../../numeric/random.ts";
import { BLOCK } from "../kernel.ts";
import type { Learner } from "./learner.ts";
import {
  drawOnPath,
  drawStep,
  limitRow,
  matchVelocity,
  shiftOf,
  squaredError,
  VARIANCE_PRESERVING,
} from "./paths.ts";

const VOLUME_WEIGHT = 0.25;

/** One step against two frozen half steps, in state (Eq. 10) and in log volume (Eq. 21). */
function matchHalfSteps(learner: Learner, replay: Float32Array, random: Random): number {
  const { kernel, space } = learner, { from, to } = drawStep(random), middle = (from + to) / 2;
  const step = learner.load(0, { from, to });
  const [first, second, whole] = [0, 1, 2].map(() => new Float64Array(BLOCK));
  const { points } = drawOnPath(space, replay, VARIANCE_PRESERVING, from, random);
  const ends = points.slice();
  kernel.forward(learner.load(1, { from, to: middle }), ends, ends, first);
  kernel.forward(learner.load(2, { from: middle, to }), ends, ends, second);
  const errors = shiftOf(learner, step, points, whole).map((x, i) => points[i] + x - ends[i]);
  for (let row = 0; row < BLOCK; row++) limitRow(errors, row, 1);
  let loss = squaredError(errors, points, 1 / step.span ** 2);
  const weight = VOLUME_WEIGHT / points.length;
  const logVolumes = whole.map((volume, row) => {
    // A fold has no log volume. Shrinking its |det| leads out of it.
    if (!(volume > 0)) return 2 * weight;
    if (!(first[row] > 0 && second[row] > 0)) return 0;
    const error = clamp(Math.log(volume / (first[row] * second[row])), -1, 1);
    loss += weight * error * error;
    return 2 * weight * error;
  });
  kernel.backward(step, { shifts: errors, logVolumes, inverseLimit: 10 });
  learner.collect(step);
  return loss;
}

/**
 * Collects one update's gradient, and returns its loss. The path KL is taken from the target's
 * side, over noising paths that start at replayed draws, so that it covers modes and needs no
 * gradient through a simulation. Each time's term is then a regression on the path's velocity.
 */
export function osdsLoss(learner: Learner, replay: Float32Array, random: Random): number {
  return matchVelocity(learner, replay, VARIANCE_PRESERVING, random) +
    matchHalfSteps(learner, replay, random);
}
