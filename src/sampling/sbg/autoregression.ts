/**
 * An autoregressive flow. Given those before it, each coordinate is a mixture of normals, and its
 * quantile function takes noise to it. That map is triangular and increasing, so it is exactly
 * invertible, and the density at any point takes one pass of a masked network (Germain et al. 2015).
 *
 * A column is a point here, so that the units of one coordinate are neighbouring rows. A draw then
 * computes each unit once, when its last input is known.
 */
import { z } from "zod";
import { activate, multiplyAdd, product } from "../../learning/device/operations.ts";
import type { Variable } from "../../learning/device/tape.ts";
import { Layers } from "../../learning/layers/layers.ts";
import type { Weights } from "../../learning/layers/weights.ts";
import { sum } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { architectureSchema } from "../flow/architecture.ts";
import { phases, waves } from "../timed_network.ts";
import { Mixture } from "./mixture.ts";

export const autoregressionSchema = architectureSchema.omit({ knots: true }).extend({
  /** Of each coordinate's mixture. */
  components: z.array(z.int().min(1).max(128)),
});
export type AutoregressionShape = z.output<typeof autoregressionSchema>;

/** The network sees each coordinate pressed to within this, so a far tail cannot throw it. */
const REACH = 8, BLOCK = 128;

const pressed = (x: number) => x / Math.sqrt(1 + x * x / REACH ** 2);

/** How many units see no more than the first so many coordinates. A coordinate with many components gets more. */
function unitCounts({ width, components }: AutoregressionShape): number[] {
  const total = sum(components.slice(0, -1));
  let before = 0;
  return components.map((count) => Math.ceil(width * ((before += count) - count) / (total || 1)));
}

export class Autoregression {
  readonly #size: number;
  readonly #mixtures: Mixture[] = [];
  /** The first output of each coordinate, and then their number. */
  readonly #firsts = [0];
  readonly #units: number[];
  readonly #layers: { weights: Variable; biases: Variable }[];
  readonly #skip: Variable;
  readonly #masks = new Map<Variable, Float32Array>();

  /** `anchors` are those of every coordinate's mixture, in turn. */
  constructor(readonly weights: Weights, shape: AutoregressionShape, anchors: Float64Array) {
    const { width, depth, components } = shape, size = this.#size = components.length;
    for (const count of components) {
      const first = this.#firsts.at(-1)!;
      this.#mixtures.push(new Mixture(anchors.subarray(first, first + 3 * count)));
      this.#firsts.push(first + 3 * count);
    }
    const units = this.#units = unitCounts(shape);
    // Each is the number of coordinates that it may depend on.
    const inputs = components.map((_, i) => i + 1);
    const hidden = Array.from(
      { length: width },
      (_, unit) => units.filter((n) => n <= unit).length,
    );
    const outputs = components.flatMap((count, i) => Array<number>(3 * count).fill(i));
    const masked = (
      name: string,
      to: number[],
      from: number[],
      fresh: Parameters<Weights["get"]>[3],
    ) => {
      const own = weights.get(name, to.length, from.length, fresh);
      const mask = Float32Array.from(to.flatMap((most) => from.map((needs) => +(needs <= most))));
      weights.device.view(own.value).forEach((x, at, all) => all[at] = x * mask[at]);
      this.#masks.set(own, mask);
      return own;
    };
    const frequencies = waves(Math.min(size, 4) - 1 || 1, (unit) => unit);
    const lifting = (random: Random, unit: number, input: number) =>
      frequencies(random, unit, input) * Math.min(1, 3 / hidden[unit]);
    const mixing = (random: Random, unit: number) => random.normal() / Math.sqrt(1 + unit);
    this.#layers = Array.from({ length: depth + 1 }, (_, k) => {
      const to = k < depth ? hidden : outputs;
      return {
        weights: masked(
          `${k}.weights`,
          to,
          k ? hidden : inputs,
          k ? k < depth ? mixing : 0 : lifting,
        ),
        biases: weights.get(`${k}.biases`, to.length, 1, k ? 0 : phases),
      };
    });
    this.#skip = masked("skip", outputs, inputs, 0);
  }

  /** Draws, with their log densities. The number of points should be a multiple of 4. */
  fromNoise(noise: Float64Array): { points: Float64Array; logDensities: Float64Array } {
    using layers = new Layers(this.weights);
    const size = this.#size, count = noise.length / size, { device } = this.weights;
    const points = new Float64Array(noise.length), logDensities = new Float64Array(count);
    const x = layers.zeros(size, count).value, seen = device.view(x);
    const [zero, one] = [0, 1].map((own) => layers.constant(Float32Array.of(own), 1).value);
    const results = this.#layers.map(({ weights }) => layers.zeros(weights.rows, count).value);
    const outputs = device.view(results.at(-1)!), depth = results.length - 1;
    for (let i = 0; i < size; i++) {
      for (const [k, { weights, biases }] of this.#layers.entries()) {
        const [first, end] = k < depth
          ? [this.#units[i - 1] ?? 0, this.#units[i]]
          : [this.#firsts[i], this.#firsts[i + 1]];
        if (first === end) continue;
        const rows = (whole: typeof x) => device.rowsOf(whole, first, end - first);
        const out = rows(results[k]);
        multiplyAdd(device, out, [rows(biases.value), one, zero]);
        product(device, out, rows(weights.value), results[k - 1] ?? x, { add: true });
        if (k === depth) product(device, out, rows(this.#skip.value), x, { add: true });
        else if (k === 0) {
          device.launch("sine", { matrices: [out, out, out], sizes: [out.rows * count, 0] });
        } else {
          activate(device, out, out, "silu");
          multiplyAdd(device, out, [rows(results[k - 1]), one, zero], true);
        }
      }
      const mixture = this.#mixtures[i];
      for (let row = 0; row < count; row++) {
        mixture.set(outputs, this.#firsts[i] * count + row, count);
        const value = points[row * size + i] = mixture.quantile(noise[row * size + i]);
        logDensities[row] += mixture.logDensity(value);
        seen[i * count + row] = pressed(value) || 0;
      }
    }
    return { points, logDensities };
  }

  /** At any points. With `gradients`, that gets their gradients. */
  logDensities(points: Float64Array, gradients?: Float64Array): Float64Array {
    const size = this.#size, all = new Float64Array(points.length / size);
    for (let first = 0; first < all.length; first += BLOCK) {
      const block = (own: Float64Array) => own.subarray(first * size, (first + BLOCK) * size);
      all.set(this.#pass(block(points), gradients && block(gradients)), first);
    }
    return all;
  }

  /** Leaves the weights the gradient of a sum of log densities, each times what `pullOf` makes of it. */
  pull(points: Float64Array, pullOf: (logDensity: number, row: number) => number): void {
    const size = this.#size;
    for (let first = 0; first < points.length / size; first += BLOCK) {
      const block = points.subarray(first * size, (first + BLOCK) * size);
      this.#pass(block, undefined, (logDensity, row) => pullOf(logDensity, first + row));
    }
    for (const [{ bar }, mask] of this.#masks) {
      const values = this.weights.device.view(bar!);
      for (let at = 0; at < mask.length; at++) values[at] *= mask[at];
    }
  }

  #pass(
    points: Float64Array,
    gradients?: Float64Array,
    pullOf?: (logDensity: number, row: number) => number,
  ): Float64Array {
    using layers = new Layers(this.weights);
    const size = this.#size, count = points.length / size, logDensities = new Float64Array(count);
    const x = layers.input(size, count, !!gradients), seen = layers.valuesOf(x);
    for (let row = 0, at = 0; row < count; row++) {
      for (let i = 0; i < size; i++) seen[i * count + row] = pressed(points[at++]) || 0;
    }
    const result = this.#layers.reduce((below, { weights, biases }, k, { length }) => {
      const sum = layers.sum(
        layers.times(weights, below),
        layers.spread(biases, count, 1, count),
        k === length - 1 ? layers.times(this.#skip, x) : undefined,
      );
      return k === length - 1 ? sum : k ? layers.sum(layers.silu(sum), below) : layers.sine(sum);
    }, x);
    const outputs = layers.valuesOf(result),
      bar = (gradients ?? pullOf) && layers.adjointOf(result);
    this.#mixtures.forEach((mixture, i) => {
      for (let row = 0, first = this.#firsts[i] * count; row < count; row++, first++) {
        mixture.set(outputs, first, count);
        logDensities[row] += mixture.logDensity(points[row * size + i]);
        if (bar) mixture.reverse(points[row * size + i], bar, first, count);
        if (gradients) gradients[row * size + i] = mixture.slope;
      }
    });
    if (!bar) return logDensities;
    if (pullOf) {
      const pulls = layers.constant(Float32Array.from(logDensities, pullOf), count).value;
      const zero = layers.zeros(1, 1).value;
      multiplyAdd(layers.device, result.bar!, [result.bar!, pulls, zero]);
    }
    layers.backward();
    if (!gradients) return logDensities;
    const through = layers.adjointOf(x);
    for (let row = 0, at = 0; row < count; row++) {
      for (let i = 0; i < size; i++, at++) {
        const squared = 1 + points[at] * points[at] / REACH ** 2;
        gradients[at] += through[i * count + row] / (squared * Math.sqrt(squared));
      }
    }
    return logDensities;
  }
}
