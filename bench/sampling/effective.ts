/**
 * An effective sample size that any sampler can be held to, resampled or not: the number of exact
 * draws that would estimate some probabilities as well as its runs do.
 */
import type { Target } from "../../src/sampling/targets/target.ts";
import { summarize } from "../../src/sampling/weights/resample.ts";

export interface Draws {
  samples: Float64Array;
  logWeights: Float64Array;
}

const LEVELS = [0.2, 0.5, 0.8];

/** For each draw, its energy and then its coordinates, or for particles their sorted distances. */
function statisticsOf({ size, particles, evaluate }: Target, samples: Float64Array): number[][] {
  return Array.from(evaluate(samples).energies, (energy, row) => {
    const point = samples.subarray(row * size, (row + 1) * size), distances = [];
    if (!particles) return [energy, ...point];
    for (let a = 0, axes = size / particles; a < size; a += axes) {
      for (let b = a + axes; b < size; b += axes) {
        distances.push(Math.hypot(...point.slice(a, a + axes).map((x, i) => x - point[b + i])));
      }
    }
    return [energy, ...distances.sort((x, y) => x - y)];
  });
}

function sharesOf({ logWeights }: Draws): Float64Array {
  const { logMean } = summarize(logWeights);
  return logWeights.map((logWeight) => Math.exp(logWeight - logMean) / logWeights.length);
}

/** `truth` must be worth far more draws than any run. Returns the function that sizes one run. */
export function effectiveSizer(target: Target, truth: Draws): (runs: Draws[]) => number {
  const table = statisticsOf(target, truth.samples), shares = sharesOf(truth);
  const events = table[0].flatMap((_, column) => {
    const values = Float64Array.from(table, (row) => row[column]);
    const order = new Int32Array(values.length).map((_, i) => i).sort((i, j) =>
      values[i] - values[j]
    );
    let below = 0, next = 0;
    return LEVELS.map((level) => {
      while (below < level) below += shares[order[next++]];
      return { column, level, bound: values[order[next]] };
    });
  });
  return (runs) => {
    let squares = 0;
    for (const run of runs) {
      const rows = statisticsOf(target, run.samples), weights = sharesOf(run);
      for (const { column, level, bound } of events) {
        const chance = rows.reduce(
          (sum, row, i) => row[column] < bound ? sum + weights[i] : sum,
          0,
        );
        squares += (chance - level) ** 2 / (level * (1 - level));
      }
    }
    return runs.length * events.length / squares;
  };
}
