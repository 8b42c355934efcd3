/** Small arithmetic on numbers and lists of them. */

/** The whole numbers from `first`, stopping before `end`. */
export function range(first: number, end: number): number[] {
  return Array.from({ length: end - first }, (_, i) => first + i);
}

export function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function mean(values: ArrayLike<number>): number {
  return sum(values) / values.length;
}

/** Of an even count, the upper of the two in the middle. */
export function median(values: ArrayLike<number>): number {
  return Float64Array.from(values).sort()[values.length >> 1];
}

/** The entry whose rank is nearest to `level`, with no interpolation. */
export function quantile(sorted: ArrayLike<number>, level: number): number {
  return sorted[Math.round(level * (sorted.length - 1))];
}

/** It passes over NaN. */
export function largest(values: Float64Array): number {
  let top = -Infinity;
  for (let i = 0; i < values.length; i++) if (values[i] > top) top = values[i];
  return top;
}
