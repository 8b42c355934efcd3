/** Pareto-smoothed importance sampling (Vehtari et al. 2024), with the conventions of R's loo. */
import { largest, sum } from "../../numeric/numbers.ts";

const SHORTEST_TAIL = 5;

function meanLog1p(factor: number, values: Float64Array): number {
  return values.reduce((sum, x) => sum + Math.log1p(factor * x), 0) / values.length;
}

/**
 * A generalized Pareto distribution for sorted excesses, by the posterior mean of Zhang and
 * Stephens (2009). The shape is then drawn towards 0.5, as if by ten more observations.
 */
function fitTail(excesses: Float64Array): { shape: number; scale: number } {
  const count = excesses.length, points = 30 + Math.floor(Math.sqrt(count));
  // Ties at the cutoff, as after resampling, can leave the first quartile at zero.
  const quartile = excesses[Math.floor(count / 4 + 0.5) - 1] || excesses.find((x) => x > 0)!;
  const grid = new Float64Array(points).map((_, j) =>
    1 / excesses[count - 1] + (1 - Math.sqrt(points / (j + 0.5))) / 3 / quartile
  );
  const profile = grid.map((rate) => {
    const shape = meanLog1p(-rate, excesses);
    return count * (Math.log(-rate / shape) - shape - 1) || -Infinity;
  });
  const top = largest(profile), shares = profile.map((value) => Math.exp(value - top));
  const rate = grid.reduce((sum, x, j) => sum + x * shares[j], 0) / sum(shares);
  const shape = meanLog1p(-rate, excesses);
  return { shape: (count * shape + 5) / (count + 10), scale: -shape / rate };
}

/** The highest few values, in rising order, without sorting the rest. */
function highest(values: Float64Array, count: number): Float64Array {
  const kept = new Float64Array(2 * count).fill(-Infinity);
  for (let i = 0, free = 2 * count, floor = -Infinity; i < values.length; i++) {
    if (values[i] <= floor) continue;
    kept[--free] = values[i];
    if (free === 0) floor = kept.sort()[free = count];
  }
  return kept.sort().slice(count);
}

export interface ParetoFit {
  /** Infinity where too few weights count, and minus infinity where the largest are all equal. */
  k: number;
  /** The log weights, with the largest replaced by the fit's quantiles. They keep their scale. */
  smoothed(): Float64Array;
}

export function paretoFit(logWeights: Float64Array): ParetoFit {
  const positive = logWeights.reduce((count, logWeight) => count + +(logWeight > -Infinity), 0);
  const length = Math.ceil(Math.min(0.2 * positive, 3 * Math.sqrt(logWeights.length)));
  const unfitted = (k: number) => ({ k, smoothed: () => logWeights.slice() });
  if (length < SHORTEST_TAIL) return unfitted(Infinity);
  const sorted = highest(logWeights, length + 1), edge = sorted[0], top = sorted[length];
  const cutoff = Math.exp(edge - top);
  // Below this, what varies is rounding.
  if (top - sorted[1] < 1e-12 * Math.max(1, Math.abs(top))) return unfitted(-Infinity);
  const { shape, scale } = fitTail(sorted.slice(-length).map((x) => Math.exp(x - top) - cutoff));
  if (!Number.isFinite(shape)) return unfitted(Infinity);
  return {
    k: shape,
    smoothed() {
      const candidates: number[] = [], result = logWeights.slice();
      logWeights.forEach((logWeight, i) => logWeight >= edge && candidates.push(i));
      candidates.sort((i, j) => logWeights[i] - logWeights[j]).slice(-length).forEach((i, rank) => {
        const excess = scale * Math.expm1(-shape * Math.log1p(-(rank + 0.5) / length)) / shape;
        result[i] = top + Math.min(0, Math.log(cutoff + excess));
      });
      return result;
    },
  };
}
