/** Fits the values by off-policy temporal differences, to targets from a slowly moving copy (the paper's algorithm 3). */
import { Layers } from "../../learning/layers/layers.ts";
import { Trainee } from "../../learning/layers/trainee.ts";
import { Weights } from "../../learning/layers/weights.ts";
import { Workspace } from "../../learning/layers/workspace.ts";
import { median } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { seenFrom } from "../frame.ts";
import { degreesOfFreedom, drawNoise, noiseLogDensity } from "../targets/target.ts";
import { type Course, descent, type Lesson, stepsAround } from "../training/course.ts";
import { stepCost, ValueNetwork } from "./value.ts";

const BATCH = 64, ROUND = 32, PEAK_RATE = 1.5e-3;
/** The paper's eta, lambda and kappa. */
const WIDENING = 1.2, TRACE = 0.9, RETAINED = 0.9;
/** Costs beyond this, from the typical sample's, grow only as a log. */
const KNEE = 20, MOST_COST = 1e12, MOST_MISS = 2;

export function valueCourse(
  { settings, target, frame, modules, examples, random }: Lesson,
): Course {
  const { width, depth, knots, steps, updates } = settings, architecture = { width, depth, knots };
  const device = new Workspace(modules.layers), { size } = target;
  const network = new ValueNetwork(new Weights(device, random), architecture, target);
  const copy = new ValueNetwork(
    new Weights(device, network.weights.tensors()),
    architecture,
    target,
  );
  const [learned, copied] = [network, copy].map(({ weights }) =>
    [...weights.variables.values()].map(({ value }) => device.view(value))
  );
  const trainee = new Trainee(network.weights), { evaluate } = seenFrom(frame, target);
  const rawCosts = (points: Float64Array) =>
    evaluate(points).energies.map((energy, row) => energy + noiseLogDensity(target, points, row));
  const typical = median(rawCosts(examples));
  const finalCosts = (points: Float64Array) =>
    rawCosts(points).map((raw) => {
      const cost = raw < Infinity ? Math.min(MOST_COST, raw - typical) : 10 * KNEE;
      return cost < KNEE ? cost : KNEE * (1 + Math.log1p(cost / KNEE * 4 - 4) / 4);
    });

  function update(rate: number, random: Random): number {
    const { taken, points: ends } = copy.rollOut(BATCH, steps, random, WIDENING);
    let loss = 0;
    const regress = (points: Float64Array, time: number, due: Float64Array) => {
      using layers = new Layers(network.weights);
      const { value } = network.run(layers, points, time), bar = layers.adjointOf(value);
      layers.valuesOf(value).forEach((own, row) => {
        // Near zero this is the squared loss. Its minimum is -log E exp(-cost), the best policy's value,
        // so a costly path cannot feed a steeper drift and a costlier path.
        const slope = Math.expm1(Math.min(MOST_MISS, own - due[row]));
        bar[row] = slope / BATCH / steps;
        loss += slope * bar[row];
      });
      layers.backward();
    };
    regress(ends, 1, finalCosts(ends));
    const advantages = new Float64Array(BATCH);
    for (let k = steps - 1; k > 0; k--) {
      const { points, means, deviation, drifts, shocks } = taken[k];
      const fresh = drawNoise(target, BATCH, random);
      const next = means.map((mean, i) => mean + deviation * fresh[i]);
      const ahead = k === steps - 1 ? finalCosts(next) : copy.values(next, (k + 1) / steps);
      const here = copy.values(points, k / steps);
      const due = advantages.map((later, row) => {
        let squares = 0;
        for (let i = row * size; i < (row + 1) * size; i++) squares += shocks[i] * shocks[i];
        const logRatio = degreesOfFreedom(target) * Math.log(WIDENING) -
          squares * (1 - WIDENING ** -2) / 2;
        // The cost of the step that was drawn has the paper's mean, and cancels most of the next value's noise.
        const difference = stepCost(drifts, fresh, size, row) + ahead[row] - here[row];
        advantages[row] = difference + TRACE * Math.min(1, Math.exp(logRatio)) * later;
        return here[row] + advantages[row];
      });
      regress(points, k / steps, due);
    }
    trainee.update(rate);
    copied.forEach((values, k) => {
      for (let i = 0; i < values.length; i++) {
        values[i] += (1 - RETAINED) * (learned[k][i] - values[i]);
      }
    });
    return loss;
  }

  return {
    architecture,
    stepCounts: stepsAround(steps),
    state: [...trainee.state, ...copied],
    tensors: () => copy.weights.tensors(),
    stages: [descent("Values", updates, { peakRate: PEAK_RATE, roundLength: ROUND }, update)],
  };
}
