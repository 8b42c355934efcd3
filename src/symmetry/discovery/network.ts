/** A design's outputs, and their derivatives by every weight, a row of data at a time. */
import { Dense } from "../../numeric/algebra.ts";
import type { Design, Layer } from "./design.ts";

/** A layer's working memory, and the sum and the feature that each of its weights joins. */
function prepare({ blocks, sums: sumCount, features, units }: Layer) {
  const to: number[] = [], from: number[] = [];
  for (const block of blocks) {
    for (let at = 0; at < block.to.size * block.from.size; at++) {
      to.push(block.to.at + Math.floor(at / block.from.size));
      from.push(block.from.at + at % block.from.size);
    }
  }
  const sums = new Float64Array(sumCount);
  return {
    start: blocks[0].start,
    to: Int32Array.from(to),
    from: Int32Array.from(from),
    sums,
    features: new Float64Array(features),
    bySum: new Float64Array(sumCount),
    byFeature: new Float64Array(features),
    units: units.map(({ unit, reads, writes }) => ({
      unit,
      reads,
      writes,
      sums: sums.subarray(...reads),
      features: new Float64Array(writes[1] - writes[0]),
      slopes: new Float64Array((reads[1] - reads[0]) * (writes[1] - writes[0])),
    })),
  };
}

export class Network {
  readonly #layers: ReturnType<typeof prepare>[];
  readonly #outputs: Float64Array;
  /** The two features that each product multiplies. */
  readonly #left: number[] = [];
  readonly #right: number[] = [];

  constructor(readonly design: Design) {
    this.#layers = design.layers.map(prepare);
    this.#outputs = this.#layers.at(-1)!.sums;
    for (const [a, b] of design.products) {
      for (let at = 0; at < a.size * b.size; at++) {
        this.#left.push(1 + a.at + Math.floor(at / b.size));
        this.#right.push(1 + b.at + at % b.size);
      }
    }
  }

  predict(weights: Float64Array, inputs: Dense): Dense {
    const outputs = new Dense(inputs.rows, this.#outputs.length);
    for (let row = 0; row < inputs.rows; row++) {
      this.#forward(weights, inputs.row(row));
      outputs.row(row).set(this.#outputs);
    }
    return outputs;
  }

  /** Hands `take` the derivatives of each predicted number in turn. It may overwrite them. */
  differentiate(
    weights: Float64Array,
    inputs: Dense,
    take: (derivatives: Float64Array, index: number) => void,
  ): void {
    const derivatives = new Float64Array(weights.length), width = this.#outputs.length;
    for (let row = 0; row < inputs.rows; row++) {
      this.#forward(weights, inputs.row(row));
      for (let output = 0; output < width; output++) {
        this.#backward(weights, output, derivatives);
        take(derivatives, row * width + output);
      }
    }
  }

  #forward(weights: Float64Array, input: Float64Array): void {
    const layers = this.#layers;
    for (let depth = 0; depth < layers.length; depth++) {
      const { start, to, from, sums, features, units } = layers[depth];
      features[0] = 1;
      features.set(depth > 0 ? layers[0].sums : input, 1);
      if (depth > 0) {
        const left = this.#left, right = this.#right, first = 1 + input.length;
        for (let i = 0; i < left.length; i++) {
          features[first + i] = features[left[i]] * features[right[i]];
        }
      }
      if (depth === 0 && layers.length > 1) sums.set(input);
      else sums.fill(0);
      for (let i = 0; i < to.length; i++) sums[to[i]] += weights[start + i] * features[from[i]];
      for (const own of units) {
        own.unit.apply(own.sums, own.features, own.slopes);
        layers[depth + 1].features.set(own.features, own.writes[0]);
      }
    }
  }

  #backward(weights: Float64Array, output: number, derivatives: Float64Array): void {
    const layers = this.#layers, byFirst = layers[0].bySum, left = this.#left, right = this.#right;
    for (const { bySum } of layers) bySum.fill(0);
    layers.at(-1)!.bySum[output] = 1;
    for (let depth = layers.length - 1; depth >= 0; depth--) {
      const { start, to, from, features, bySum, byFeature, units } = layers[depth];
      for (const { reads, writes, slopes } of units) {
        const above = layers[depth + 1].byFeature;
        for (let i = writes[0], at = 0; i < writes[1]; i++) {
          for (let j = reads[0]; j < reads[1]; j++) bySum[j] += above[i] * slopes[at++];
        }
      }
      byFeature.fill(0);
      for (let i = 0; i < to.length; i++) {
        derivatives[start + i] = bySum[to[i]] * features[from[i]];
        byFeature[from[i]] += bySum[to[i]] * weights[start + i];
      }
      if (depth === 0) return;
      for (let i = 0, at = 1 + byFirst.length; i < left.length; i++, at++) {
        byFeature[left[i]] += byFeature[at] * features[right[i]];
        byFeature[right[i]] += byFeature[at] * features[left[i]];
      }
      for (let i = 0; i < byFirst.length; i++) byFirst[i] += byFeature[1 + i];
    }
  }
}
