/** What is known of each target's modes, without sampling. */
import { fortyMeans, gridMeans } from "../../src/sampling/targets/mixtures.ts";

export interface Modes {
  /** The true means of `shares`. */
  masses: number[];
  /** Adds `weight` times the point's share in each mode. */
  add(point: Float64Array, weight: number, shares: Float64Array): void;
}

/** A component's mean responsibility is its weight, however much the components overlap. */
function components(means: number[], deviation: number): Modes {
  const count = means.length / 2, densities = new Float64Array(count);
  return {
    masses: Array(count).fill(1 / count),
    add([x, y], weight, shares) {
      let total = 1e-300;
      for (let k = 0; k < count; k++) {
        const squared = ((x - means[2 * k]) ** 2 + (y - means[2 * k + 1]) ** 2) / deviation ** 2;
        total += densities[k] = squared < 200 ? Math.exp(-squared / 2) : 0;
      }
      for (let k = 0; k < count; k++) shares[k] += weight * densities[k] / total;
    },
  };
}

const RIGHT_WELL = 0.8443071;

export const MODES: Record<string, Modes | undefined> = {
  gmm25: components(gridMeans(), Math.sqrt(0.3)),
  gmm40: components(fortyMeans(), Math.log1p(Math.E)),
  manywell5: {
    masses: Array(32).fill(1 / 32),
    add: (point, weight, shares) =>
      shares[point.reduce((code, x) => 2 * code + +(x > 0), 0)] += weight,
  },
  // Most of the 65,536 modes are too light for any draw, so these are the modes of each four wells.
  manywell32: {
    masses: Array.from(
      { length: 64 },
      (_, code) =>
        [1, 2, 4, 8].reduce((mass, bit) => mass * (code & bit ? RIGHT_WELL : 1 - RIGHT_WELL), 1),
    ),
    add(point, weight, shares) {
      for (let group = 0; group < 4; group++) {
        shares[[0, 2, 4, 6].reduce((code, i) => 2 * code + +(point[8 * group + i] > 0), group)] +=
          weight;
      }
    },
  },
  // The neck and the mouth, at two and at three standard deviations.
  funnel10: {
    masses: [0.0227501, 0.0227501, 0.0013499, 0.0013499],
    add: ([x], weight, shares) =>
      [x < -6, x > 6, x < -9, x > 9].forEach((inside, k) => shares[k] += +inside * weight),
  },
};

/** The weighted share of the draws in each mode. */
export function modeShares(
  modes: Modes,
  samples: Float64Array,
  logWeights: Float64Array,
  logZ: number,
): Float64Array {
  const shares = new Float64Array(modes.masses.length),
    count = logWeights.length,
    size = samples.length / count;
  logWeights.forEach((logWeight, row) => {
    modes.add(
      samples.subarray(row * size, (row + 1) * size),
      Math.exp(logWeight - logZ) / count,
      shares,
    );
  });
  return shares;
}
