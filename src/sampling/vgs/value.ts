/**
 * The Value Gradient Sampler. A network learns the cost still to come, and each step drifts down its
 * gradient. For particles it sees only their sorted distances, so the drift is equivariant to
 * rotations, reflections and reordering.
 */
import { Layers } from "../../learning/layers/layers.ts";
import { Weights } from "../../learning/layers/weights.ts";
import { Workspace } from "../../learning/layers/workspace.ts";
import type { Random } from "../../numeric/random.ts";
import { bySegment, type Family, placed, SEGMENT } from "../family.ts";
import {
  type Architecture,
  architectureSchema,
  inputCount,
  progressAt,
} from "../flow/architecture.ts";
import { seenFrom } from "../frame.ts";
import { drawNoise, noiseLogDensity, type Space } from "../targets/target.ts";
import { timedNetwork, timedWork } from "../timed_network.ts";

/** Values differ by about ten, and a fresh network's outputs by about one. */
const VALUE_GAIN = 4;
/** About the width of the target's finest features, in the frame. */
const DETAIL = 0.15;
/** A drift is at most this many times the step's noise. */
const MOST_DRIFT = 2;
/** Distances in the frame are from 0 to about 4, and are spread over the splines' range. */
const DISTANCE_GAIN = 1.8, DISTANCE_SHIFT = -3.7;

/** Writes each point's sorted distances. The function that it returns takes their adjoints back to the points. */
function sortDistances(
  { size, particles = 1 }: Space,
  points: Float64Array,
  features: Float32Array,
) {
  const axes = size / particles, pairs = particles * (particles - 1) / 2;
  const distances = new Float64Array(features.length), ends = new Int32Array(2 * features.length);
  for (let start = 0, at = 0; start < points.length; start += size) {
    for (let a = start, first = at; a < start + size; a += axes) {
      for (let b = start; b < a; b += axes) {
        let squares = 0, place = at++;
        for (let i = 0; i < axes; i++) squares += (points[a + i] - points[b + i]) ** 2;
        for (; place > first && distances[place - 1] > squares; place--) {
          distances[place] = distances[place - 1];
          ends[2 * place] = ends[2 * place - 2], ends[2 * place + 1] = ends[2 * place - 1];
        }
        distances[place] = squares, ends[2 * place] = a, ends[2 * place + 1] = b;
      }
    }
  }
  for (let at = 0; at < features.length; at++) {
    features[at] = DISTANCE_GAIN * (distances[at] = Math.sqrt(distances[at])) + DISTANCE_SHIFT;
  }
  return (bar: Float32Array) => {
    const gradients = new Float64Array(points.length);
    for (let at = 0; at < pairs * points.length / size; at++) {
      const a = ends[2 * at], b = ends[2 * at + 1];
      const factor = distances[at] && DISTANCE_GAIN * bar[at] / distances[at];
      for (let i = 0; i < axes; i++) {
        const push = factor * (points[a + i] - points[b + i]);
        gradients[a + i] += push, gradients[b + i] -= push;
      }
    }
    return gradients;
  };
}

/** One step of a batch. */
export interface Step {
  points: Float64Array;
  /** Where the drift alone leads. */
  means: Float64Array;
  deviation: number;
  /** The drift, and the noise that was added, over `deviation`. */
  drifts: Float64Array;
  shocks: Float64Array;
}

export class ValueNetwork {
  constructor(readonly weights: Weights, readonly shape: Architecture, readonly space: Space) {
    this.values(new Float64Array(space.size), 0);
  }

  /** With `sloped`, `gradients` gives those of the values, once the layers have run back. */
  run(layers: Layers, points: Float64Array, time: number, sloped = false) {
    const { space } = this, inputs = inputCount(space), alike = !!space.particles;
    const x = layers.input(points.length / space.size, inputs, sloped);
    const back = alike
      ? sortDistances(space, points, layers.valuesOf(x))
      : (layers.valuesOf(x).set(points), (bar: Float32Array) => Float64Array.from(bar));
    // The noise to come smooths the value. Finer detail than that could only be error, which its gradient magnifies.
    const seen = layers.scale(x, DETAIL / Math.sqrt(DETAIL ** 2 + 1 - progressAt(time)));
    const { joint, separate } = timedNetwork(layers, seen, time, this.shape, {
      outputs: 1,
      curves: 1,
      alike,
    });
    const total = layers.scale(layers.sum(layers.mean(separate, inputs, 1, 1)), inputs);
    const value = layers.scale(layers.sum(joint, total), VALUE_GAIN);
    return { value, gradients: () => back(layers.adjointOf(x)) };
  }

  values(points: Float64Array, time: number): Float32Array {
    using layers = new Layers(this.weights);
    return layers.valuesOf(this.run(layers, points, time).value).slice();
  }

  /** Paths from zero. Noise is multiplied by `widening`. Without a drift they end at a standard normal. */
  rollOut(count: number, steps: number, random: Random, widening = 1) {
    const { space } = this, { size } = space, taken: Step[] = [];
    let points = new Float64Array(count * size);
    for (let k = 0; k < steps; k++) {
      using layers = new Layers(this.weights);
      const deviation = Math.sqrt(progressAt((k + 1) / steps) - progressAt(k / steps));
      const { value, gradients } = this.run(layers, points, (k + 1) / steps, true);
      layers.adjointOf(value).fill(-deviation);
      layers.backward();
      const drifts = gradients(), shocks = drawNoise(space, count, random);
      const means = new Float64Array(points.length), next = new Float64Array(points.length);
      for (let start = 0; start < points.length; start += size) {
        let squares = 0;
        for (let i = start; i < start + size; i++) squares += drifts[i] * drifts[i];
        const limit = Math.min(1, MOST_DRIFT * Math.sqrt(size / squares));
        for (let i = start; i < start + size; i++) {
          means[i] = points[i] + deviation * (drifts[i] *= limit);
          next[i] = means[i] + deviation * (shocks[i] *= widening);
        }
      }
      taken.push({ points, means, deviation, drifts, shocks });
      points = next;
    }
    return { taken, points };
  }
}

/** The log of a step's density, over that of the same move with no drift. Its mean is the cost of the drift. */
export function stepCost(drifts: Float64Array, shocks: Float64Array, size: number, row: number) {
  let cost = 0;
  for (let i = row * size; i < (row + 1) * size; i++) {
    cost += drifts[i] * (drifts[i] / 2 + shocks[i]);
  }
  return cost;
}

export const valueGradients: Family<Architecture> = {
  architecture: architectureSchema,
  work: (target, shape, steps) =>
    target.work + steps * (2 * timedWork(inputCount(target), 1, shape) + inputCount(target) ** 2),
  open(modules, model, { steps }) {
    const { target, frame, architecture, tensors } = model, { evaluate } = seenFrom(frame, target);
    const weights = new Weights(new Workspace(modules.layers), tensors);
    const network = new ValueNetwork(weights, architecture, target);
    const segment = (random: Random) => {
      const { taken, points } = network.rollOut(SEGMENT, steps, random);
      const { energies } = evaluate(points);
      const logWeights = energies.map((energy, row) =>
        taken.reduce(
          (sum, { drifts, shocks }) => sum - stepCost(drifts, shocks, target.size, row),
          -energy - noiseLogDensity(target, points, row),
        )
      );
      return { points, energies, logWeights };
    };
    return { draw: (count, streams) => placed(model, bySegment(count, streams, segment)) };
  },
};
