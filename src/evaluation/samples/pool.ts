/**
 * The samples, the reference and any spare true draws, in one array. A set is then just a vector of
 * weights over the pool, so sorting and binning are done once for all the replicates.
 */
import type { Space } from "../../sampling/targets/target.ts";

export interface Pool extends Space {
  points: Float64Array;
  /** Positive. Each set has a scale of its own. */
  weights: Float64Array;
  energies?: Float64Array;
  /** The rows of each set. Spare draws follow the reference. */
  sampleCount: number;
  referenceCount: number;
  /** Rows that are not independent share a number, which is below the count of rows. */
  groups: Int32Array;
  /** Each row is in the same number of modes. */
  modes?: Cells;
}

export interface Cells {
  count: number;
  /** The cells of each row, one row after another. */
  members: Int32Array;
}

/** Between two weightings of the pool, each of which sums to one. */
export type Distance = (first: Float64Array, second: Float64Array) => number;

/** Points with `size` coordinates each. */
export interface Features {
  size: number;
  points: Float64Array;
}

export function squaredGap(
  a: Float64Array,
  i: number,
  b: Float64Array,
  j: number,
  size: number,
): number {
  let sum = 0;
  for (let k = 0; k < size; k++) {
    const gap = a[i * size + k] - b[j * size + k];
    sum += gap * gap;
  }
  return sum;
}

/** What metrics see of a point: for particles their sorted distances, which no symmetry changes. */
export function featuresOf({ size, particles, points }: Pool): Features {
  if (!particles) return { size, points };
  const pairs = particles * (particles - 1) / 2, rows = points.length / size;
  const distances = new Float64Array(rows * pairs);
  for (let row = 0, at = 0; row < rows; row++) {
    for (let i = row * particles; i < (row + 1) * particles; i++) {
      for (let j = row * particles; j < i; j++) {
        distances[at++] = Math.sqrt(squaredGap(points, i, points, j, size / particles));
      }
    }
    distances.subarray(at - pairs, at).sort();
  }
  return { size: pairs, points: distances };
}

/** Up to `count` rows of the reference, evenly spaced. */
export function spacedReference({ sampleCount, referenceCount }: Pool, count: number): Int32Array {
  const length = Math.min(count, referenceCount);
  return new Int32Array(length).map((_, k) =>
    sampleCount + Math.floor(k * referenceCount / length)
  );
}
