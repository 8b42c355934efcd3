/**
 * Fine-tuning on the exact likelihood q of the steps that will be served. Each point y pulls on
 * log q(y), with y held fixed. Differentiating through the draw instead would let the flow hide a
 * mode in a sliver of noise that no batch finds.
 *
 * Replayed points pull as in maximum likelihood, which covers the modes but stays noisy. As the
 * effective sample size nears one, they and the flow's own draws pull by log(w / Z) instead, which
 * vanishes at the optimum wherever the points lie. Own draws can therefore be widened into the
 * tails, where they also find the folds.
 */
import type { Random } from "../../../numeric/random.ts";
import { Passage } from "../flow.ts";
import { invertStep } from "../invert.ts";
import { BLOCK, type FlowKernel, type Slot } from "../kernel.ts";
import { drawNoise, noiseLogDensity, type Target } from "../../targets/target.ts";
import { summarize } from "../../weights/resample.ts";
import type { Learner } from "./learner.ts";
import { drawSamples, limitRow, rootMeanSquare } from "./paths.ts";

/** Running estimates, from the flow's own draws. */
export interface Standing {
  logZ: number;
  essFraction: number;
}

const TUNING_BLOCKS = 5;
const UNIT = 1 / (TUNING_BLOCKS * BLOCK);
const WIDEST = 1.8, UNFOLDING = 2, LARGEST_PULL = 3, INVERSE_LIMIT = 50;
const PATIENCE = { tolerance: 1e-3, iterations: 10 };

/**
 * Adds the gradient of -log q(y) times `pulls`, for the block that `passage` has just carried from
 * `noise`. The adjoint that it carries forward is minus the score of q after each step.
 */
function pullOnLikelihood(
  { kernel }: Learner,
  steps: Slot[],
  { firstFold }: Passage,
  noise: Float64Array,
  pulls: Float64Array,
  scoreLimits: Float64Array,
): void {
  const size = noise.length / BLOCK, zeros = new Float64Array(noise.length);
  const adjoint = noise.map((z, i) => z * pulls[Math.floor(i / size)]);
  steps.forEach((slot, k) => {
    // Shrinking |det| leads a folded draw back through zero.
    const logVolumes = pulls.map((pull, row) => firstFold[row] === k ? UNIT * UNFOLDING : pull);
    kernel.backward(slot, { shifts: zeros, logVolumes, inverseLimit: INVERSE_LIMIT }, adjoint);
    kernel.divide(slot, adjoint, true);
    pulls.forEach((pull, row) => {
      limitRow(adjoint, row, Math.abs(pull) * scoreLimits[row] + 10 * UNIT);
    });
    kernel.backward(slot, { shifts: adjoint.map((x) => -x) });
  });
}

/** Of a block of points. Those that cannot be traced back are marked as `lost`. */
export function noiseBehind(
  kernel: FlowKernel,
  steps: Slot[],
  points: Float64Array,
  lost: Uint8Array,
) {
  return steps.reduceRight(
    (images, slot) => invertStep(kernel, slot, images, PATIENCE, lost),
    points,
  );
}

/** Collects one update's gradient, and moves the standing's effective sample size. */
export function tuningLoss(
  learner: Learner,
  evaluate: Target["evaluate"],
  replay: Float32Array,
  stepCount: number,
  standing: Standing,
  random: Random,
): void {
  const { kernel, space } = learner, steps = learner.loadSteps(stepCount), passage = new Passage();
  const trust = standing.essFraction ** 2, ownBlocks = trust > 0.9 ? 3 : 2;
  for (let block = 0; block < TUNING_BLOCKS; block++) {
    const own = block < ownBlocks, lost = new Uint8Array(BLOCK);
    const widening = block > 0 ? random.uniform(1, WIDEST) : 1;
    const noise = own
      ? drawNoise(space, BLOCK, random).map((z) => z * widening)
      : noiseBehind(kernel, steps, drawSamples(space, replay, random), lost);
    const points = noise.slice();
    passage.run(kernel, steps, points);
    const { energies, gradients } = evaluate(points);
    const excesses = energies.map((energy, row) => {
      const logWeight = passage.logVolumes[row] - energy - noiseLogDensity(space, noise, row);
      const usable = !passage.folds[row] && !lost[row] && logWeight < Infinity;
      return usable ? logWeight - standing.logZ : -Infinity;
    });
    if (block === 0) {
      standing.essFraction += 0.02 * (summarize(excesses).essFraction - standing.essFraction);
    }
    const pulls = excesses.map((excess) => {
      if (excess === -Infinity) return 0;
      const capped = Math.min(excess, LARGEST_PULL);
      // A draw between the modes has a huge score, so its pull fades with its weight.
      if (own) return UNIT * trust * Math.exp(Math.min(excess, 0) / 2) * capped;
      return UNIT * (1 - trust + trust * Math.max(-1, capped));
    });
    // Where the weight matters, a score far steeper than the target's own means a near fold.
    const scoreLimits = excesses.map((excess, row) =>
      Math.max(100, !own || excess > -3 ? 3 * rootMeanSquare(gradients, row) : 0)
    );
    pullOnLikelihood(learner, steps, passage, noise, pulls, scoreLimits);
  }
  for (const slot of steps) learner.collect(slot, true);
}
