/** Distances that compare every point of one set with every point of the other. */
import { median } from "../../numeric/numbers.ts";
import { optimalTransport, type TransportProblem } from "../../numeric/optimal_transport.ts";
import { sinkhorn } from "../../numeric/sinkhorn.ts";
import { pickRows } from "../../numeric/tensor.ts";
import { type Distance, type Features, type Pool, spacedReference, squaredGap } from "./pool.ts";

function supportOf({ size, points }: Features, weights: Float64Array) {
  const rows = new Int32Array(weights.length).map((_, row) => row).filter((row) =>
    Math.abs(weights[row]) > 1e-30
  );
  return { points: pickRows(points, size, rows), weights: pickRows(weights, 1, rows) };
}

/** With a `period`, each coordinate is an angle. */
function problemOf(
  features: Features,
  first: Float64Array,
  second: Float64Array,
  period = 0,
): TransportProblem {
  const { size } = features, from = supportOf(features, first), to = supportOf(features, second);
  const n = from.weights.length, m = to.weights.length, costs = new Float64Array(n * m);
  for (let i = 0, at = 0; i < n; i++) {
    for (let j = 0; j < m; j++, at++) {
      if (!period) costs[at] = squaredGap(from.points, i, to.points, j, size);
      for (let k = 0; period && k < size; k++) {
        const gap = from.points[i * size + k] - to.points[j * size + k];
        costs[at] += (gap - period * Math.round(gap / period)) ** 2;
      }
    }
  }
  return { sources: from.weights, sinks: to.weights, costs };
}

export function exactDistance(features: Features, period?: number): Distance {
  return (first, second) =>
    Math.sqrt(optimalTransport(problemOf(features, first, second, period)).cost);
}

/** The first call gives the value, and later ones only its noise, so they stop sooner. */
export function sinkhornDistance(features: Features, regularization: number): Distance {
  let calls = 0;
  return (first, second) =>
    sinkhorn(problemOf(features, first, second), regularization, calls++ ? 1e-3 : 1e-8);
}

/** The median distance between reference points. */
export function medianBandwidth(pool: Pool, { size, points }: Features): number {
  const rows = spacedReference(pool, 500), squares: number[] = [];
  rows.forEach((row, k) =>
    rows.subarray(0, k).forEach((other) =>
      squares.push(squaredGap(points, row, points, other, size))
    )
  );
  return Math.sqrt(median(squares)) || 1;
}

/** The plug-in estimate, with the kernel exp(-r^2 / (2 bandwidth^2)). */
export function kernelDistance(features: Features, bandwidth: number): Distance {
  const rate = -0.5 / bandwidth ** 2;
  return (first, second) => {
    const { points, weights } = supportOf(
      features,
      first.map((weight, row) => weight - second[row]),
    );
    let total = 0;
    for (let i = 0; i < weights.length; i++) {
      let sum = weights[i] / 2;
      for (let j = 0; j < i; j++) {
        sum += weights[j] * Math.exp(rate * squaredGap(points, i, points, j, features.size));
      }
      total += 2 * weights[i] * sum;
    }
    return Math.sqrt(Math.max(0, total));
  };
}
