/** The nonlinearities. A unit reads a few tensors that a layer has summed, and writes a few features. */
import type { Rows } from "../../numeric/linear_algebra.ts";
import type { Group } from "../linear/group.ts";
import { permutesCoordinates, permutesFrame } from "./frames.ts";

/** A type of tensor: whether each index is dual. A scalar has none. */
export type Axes = boolean[];
export const SCALAR: Axes = [], VECTOR: Axes = [false];

export interface Unit {
  reads: Axes[];
  writes: Axes[];
  commutesWith(group: Group): boolean;
  /** Writes its features, and their derivatives by what it read, a row for each feature. */
  apply(sums: Float64Array, features: Float64Array, slopes: Float64Array): void;
}

/** Tanh plus 1. Unbounded functions fit decays by large weights that cancel, which hides breaks. */
const squash = (x: number) => 2 / (1 + Math.exp(-2 * x));
const slopeAt = (squashed: number) => squashed * (2 - squashed);

/** A function of a scalar, times the outer product of up to two tensors. It commutes with any group. */
export function gatedUnit(base: number, ...factors: Axes[]): Unit {
  const [left = 1, right = 1] = factors.map((axes) => base ** axes.length);
  return {
    reads: [SCALAR, ...factors],
    writes: [factors.flat()],
    commutesWith: () => true,
    apply(sums, features, slopes) {
      const gate = squash(sums[0]), slope = slopeAt(gate);
      for (let i = 0, at = 0; i < left; i++) {
        for (let j = 0; j < right; j++, at++) {
          const a = factors.length > 0 ? sums[1 + i] : 1,
            b = factors.length > 1 ? sums[1 + left + j] : 1,
            row = at * sums.length;
          features[at] = gate * a * b;
          slopes[row] = slope * a * b;
          if (factors.length > 0) slopes[row + 1 + i] = gate * b;
          if (factors.length > 1) slopes[row + 1 + left + j] = gate * a;
        }
      }
    },
  };
}

export function pointwiseUnit(axes: Axes): Unit {
  return {
    reads: [axes],
    writes: [axes],
    commutesWith: permutesCoordinates,
    apply(sums, features, slopes) {
      for (let i = 0; i < sums.length; i++) {
        features[i] = squash(sums[i]);
        slopes[i * (sums.length + 1)] = slopeAt(features[i]);
      }
    },
  };
}

/** A function of a vector's component along each direction, summed as a scalar and as a vector. */
export function frameUnit(frame: Rows): Unit {
  const share = 1 / Math.sqrt(frame.length), padded = frame.map((direction) => [1, ...direction]);
  return {
    reads: [SCALAR, VECTOR],
    writes: [SCALAR, VECTOR],
    commutesWith: (group) => permutesFrame(group, frame),
    apply(sums, features, slopes) {
      const size = sums.length;
      features.fill(0);
      slopes.fill(0);
      for (const direction of padded) {
        let along = 0;
        for (let i = 0; i < size; i++) along += direction[i] * sums[i];
        const value = squash(along), slope = share * slopeAt(value);
        for (let i = 0; i < size; i++) {
          features[i] += share * value * direction[i];
          for (let j = 0; j < size; j++) {
            slopes[i * size + j] += slope * direction[i] * direction[j];
          }
        }
      }
    },
  };
}
