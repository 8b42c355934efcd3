/** FALCON's losses: flow matching, mean flow, and the cycle. */
import type { Random } from "../../../numeric/random.ts";
import { type Interval, progressAt } from "../architecture.ts";
import { BLOCK } from "../kernel.ts";
import type { Learner } from "./learner.ts";
import {
  drawOnPath,
  drawStep,
  limitRow,
  matchVelocity,
  shiftOf,
  squaredError,
  STRAIGHT,
} from "./paths.ts";

const BLOCKS = 3, CYCLE_WEIGHT = 10, BACKWARD_SHARE = 0.25;
/** The share of a step over which its derivative in the starting time is taken. */
const NUDGE = 2 ** -8;

/**
 * The average velocity u is drawn to v + (t - s) du/ds, along (v, 1, 0). The paper's Eq. 10 has a
 * minus there, and diverges. The velocity v is the network's own, which has the mean of a path's
 * and none of its noise. The cycle loss (Eq. 8) asks the step back to undo the step.
 */
function matchMeanFlow(
  learner: Learner,
  samples: Float32Array,
  { from, to }: Interval,
  random: Random,
): number {
  const { kernel, space } = learner;
  const later = from + NUDGE * (to - from), gap = progressAt(later) - progressAt(from);
  const step = learner.load(0, { from, to }), back = learner.load(1, { from: to, to: from });
  const instant = learner.load(2, { from, to: from }),
    nudged = learner.load(3, { from: later, to });
  let loss = 0;
  for (let block = 0; block < BLOCKS; block++) {
    const { points } = drawOnPath(space, samples, STRAIGHT, from, random);
    const nudges = shiftOf(learner, instant, points).map((shift) => shift * gap / instant.span);
    const rest = shiftOf(learner, nudged, points.map((x, i) => x + nudges[i]));
    const shifts = shiftOf(learner, step, points);
    // The shift is (t - s) u, so this difference quotient is (t - s) (u - v - (t - s) du/ds).
    const errors = shifts.map((shift, i) => (shift - nudges[i] - rest[i]) / NUDGE);
    for (let row = 0; row < BLOCK; row++) limitRow(errors, row, Math.abs(step.span));
    loss += squaredError(errors, points, 1 / BLOCKS / step.span ** 2);

    const misses = shifts.slice();
    kernel.forward(back, points.map((x, i) => x + shifts[i]), misses);
    for (let row = 0; row < BLOCK; row++) limitRow(misses, row, 1);
    loss += squaredError(misses, points, CYCLE_WEIGHT / BLOCKS);
    for (let i = 0; i < errors.length; i++) errors[i] += misses[i];
    kernel.backward(back, { shifts: misses }, errors);
    kernel.backward(step, { shifts: errors });
  }
  learner.collect(step, true);
  learner.collect(back, true);
  return loss;
}

/** Collects one update's gradient, and returns its loss. */
export function falconLoss(learner: Learner, samples: Float32Array, random: Random): number {
  const { from, to } = drawStep(random);
  const step = random.uniform() < BACKWARD_SHARE ? { from: to, to: from } : { from, to };
  return matchVelocity(learner, samples, STRAIGHT, random) +
    matchMeanFlow(learner, samples, step, random);
}
