/** Metrics on the masses of cells: the bins of a histogram, or the regions of modes. */
import { clamp } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { pickRows } from "../../numeric/tensor.ts";
import { nearestRow } from "../../sampling/targets/target.ts";
import {
  type Cells,
  type Distance,
  type Features,
  type Pool,
  spacedReference,
  squaredGap,
} from "./pool.ts";

/** Each row counts in full towards each of its cells. */
export function massesOf({ count, members }: Cells, weights: Float64Array): Float64Array {
  const masses = new Float64Array(count), each = members.length / weights.length;
  for (let row = 0; row < weights.length; row++) {
    if (weights[row] === 0) continue;
    for (let at = row * each; at < (row + 1) * each; at++) masses[members[at]] += weights[row];
  }
  return masses;
}

/** Equal bins over the reference's range. What lies outside goes to the end bins. */
export function histogramDistance(pool: Pool, values: Float64Array, bins: number): Distance {
  const each = values.length / pool.weights.length, { sampleCount, referenceCount } = pool;
  const reference = values.subarray(sampleCount * each, (sampleCount + referenceCount) * each);
  const low = reference.reduce((a, b) => Math.min(a, b)),
    high = reference.reduce((a, b) => Math.max(a, b));
  const members = Int32Array.from(
    values,
    (x) => clamp((x - low) / (high - low) * bins, 0, bins - 1),
  );
  return (first, second) => {
    const [a, b] = [first, second].map((weights) => massesOf({ count: bins, members }, weights));
    return a.reduce((sum, mass, k) => sum + Math.abs(mass - b[k]), 0) / (2 * each);
  };
}

export function nearestCells({ size, points }: Features, centres: Float64Array): Cells {
  const members = new Int32Array(points.length / size).map((_, row) =>
    nearestRow(centres, size, points, row)
  );
  return { count: centres.length / size, members };
}

const MOST_CLUSTERS = 64;

/** Where nobody names the modes: k-means++ on part of the reference, and a few of Lloyd's steps. */
export function clusterCentres(pool: Pool, features: Features, random: Random): Float64Array {
  const { size } = features, points = pickRows(features.points, size, spacedReference(pool, 2000));
  const count = clamp(Math.floor(pool.referenceCount / 50), 1, MOST_CLUSTERS);
  const centres = new Float64Array(count * size),
    gaps = new Float64Array(points.length / size).fill(1);
  for (let k = 0; k < count; k++) {
    const pick = random.categorical(gaps);
    centres.set(points.subarray(pick * size, (pick + 1) * size), k * size);
    gaps.set(
      gaps.map((gap, row) =>
        Math.min(k ? gap : Infinity, squaredGap(points, row, centres, k, size))
      ),
    );
  }
  for (let step = 0; step < 4; step++) {
    const seen = new Int32Array(count);
    nearestCells({ size, points }, centres).members.forEach((k, row) => {
      seen[k]++;
      for (let i = 0; i < size; i++) {
        centres[k * size + i] += (points[row * size + i] - centres[k * size + i]) / seen[k];
      }
    });
  }
  return centres;
}

/** The largest gap between the roots of two masses, whose noise is alike for large and small modes. */
export function modeError(modes: Cells): Distance {
  return (first, second) => {
    const other = massesOf(modes, second);
    return massesOf(modes, first).reduce(
      (most, mass, k) => Math.max(most, Math.abs(mass ** 0.5 - other[k] ** 0.5)),
      0,
    );
  };
}

/** The share of modes with a quarter of their due, among those that are due at least ten draws. */
export function modeCoverage(modes: Cells, { sampleCount, referenceCount }: Pool): Distance {
  return (first, second) => {
    const found = massesOf(modes, first), due = massesOf(modes, second);
    const visible = [...due.keys()].filter((k) =>
      due[k] * Math.min(sampleCount, referenceCount) >= 10
    );
    return visible.length
      ? visible.filter((k) => found[k] >= due[k] / 4).length / visible.length
      : 1;
  };
}
