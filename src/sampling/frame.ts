/** The coordinates in which a target is about a standard normal's size, and which every network works in. */
import { InputError } from "../input_error.ts";
import { cholesky, OuterSum } from "../numeric/linear_algebra.ts";
import { degreesOfFreedom, type Space, type Target } from "./targets/target.ts";

/** A point is origin + scales (factor y). Particles have no shift, and one scale. */
export interface Frame {
  origin: Float64Array;
  scales: Float64Array;
  /** Lower triangular, by rows. It is left out where coordinates are nearly uncorrelated. */
  factor?: Float64Array;
}

const NOTABLE_CORRELATION = 0.25, OUTLIER = 6, LEVELS = 400;

export function roundFrame(size: number, scale: number): Frame {
  return { origin: new Float64Array(size), scales: new Float64Array(size).fill(scale) };
}

/** In place, multiplies each row by the factor or its transpose. Four rows share each entry that is read. */
function multiply(factor: Float64Array, rows: Float64Array, transposed: boolean): void {
  const size = Math.sqrt(factor.length) | 0, last = rows.length - size;
  const along = transposed ? size : 1, across = transposed ? 1 : size;
  for (let a = 0; a <= last; a += 4 * size) {
    const b = Math.min(last, a + size), c = Math.min(last, b + size), d = Math.min(last, c + size);
    for (let k = 0; k < size; k++) {
      const i = transposed ? k : size - 1 - k, end = transposed ? size : i + 1;
      let p = 0, q = 0, r = 0, s = 0;
      for (let j = transposed ? i : 0, at = i * across + j * along; j < end; j++, at += along) {
        const entry = factor[at];
        p += entry * rows[a + j], q += entry * rows[b + j];
        r += entry * rows[c + j], s += entry * rows[d + j];
      }
      rows[a + i] = p, rows[b + i] = q, rows[c + i] = r, rows[d + i] = s;
    }
  }
}

export function fromFrame({ origin, scales, factor }: Frame, points: Float64Array): Float64Array {
  const placed = points.slice(), size = scales.length;
  if (factor) multiply(factor, placed, false);
  for (let at = 0; at < placed.length;) {
    for (let i = 0; i < size; i++, at++) placed[at] = origin[i] + scales[i] * placed[at];
  }
  return placed;
}

export function toFrame({ origin, scales, factor }: Frame, points: Float64Array): Float64Array {
  const seen = new Float64Array(points.length), size = scales.length;
  for (let start = 0; start < points.length; start += size) {
    for (let i = 0; i < size; i++) {
      let y = (points[start + i] - origin[i]) / scales[i];
      if (factor) { for (let j = 0; j < i; j++) y -= factor[i * size + j] * seen[start + j]; }
      seen[start + i] = factor ? y / factor[i * size + i] : y;
    }
  }
  return seen;
}

/** The target as it looks in a frame. Its energy is less by `logVolume`, so it has the same Z. */
export function seenFrom(frame: Frame, target: Target) {
  const { scales, factor } = frame, { size } = target;
  const logVolume = degreesOfFreedom(target) / size *
    scales.reduce((sum, scale, i) => sum + Math.log(scale * (factor?.[i * size + i] ?? 1)), 0);
  const evaluate: Target["evaluate"] = (points) => {
    const { energies, gradients } = target.evaluate(fromFrame(frame, points));
    for (let row = 0, start = 0; row < energies.length; row++, start += size) {
      energies[row] -= logVolume;
      for (let i = 0; i < size; i++) gradients[start + i] *= scales[i];
    }
    if (factor) multiply(factor, gradients, true);
    return { energies, gradients };
  };
  return { evaluate, logVolume };
}

export function sortedColumn(rows: Float64Array, size: number, column: number): Float64Array {
  return new Float64Array(rows.length / size).map((_, row) => rows[row * size + column]).sort();
}

/**
 * The top decile, or the middle of a light mode that lies well beyond it. A gap marks such a mode if
 * it is wider than all that follows, which no tail's is.
 */
function upperEdge(sorted: Float64Array): number {
  const at = (level: number) => sorted[Math.floor(level * sorted.length / LEVELS)];
  const decile = 0.9 * LEVELS, bulk = at(decile) - at(LEVELS - decile);
  for (let level = LEVELS - 5; level >= decile; level--) {
    const gap = at(level + 1) - at(level);
    if (gap > Math.max(bulk, at(LEVELS - 1) - at(level + 1))) return at((level + LEVELS) / 2);
  }
  return at(decile);
}

/** By quantiles, which a heavy tail does not move. For a normal they are its mean and deviation. */
export function frameOf({ size, particles }: Space, samples: Float64Array): Frame {
  const { origin, scales } = roundFrame(size, 1);
  if (particles) {
    const squares = samples.reduce((sum, x) => sum + x * x, 0) / samples.length;
    scales.fill(Math.sqrt(squares * particles / (particles - 1)));
  }
  for (let i = 0; i < size && !particles; i++) {
    const column = sortedColumn(samples, size, i);
    const high = upperEdge(column), low = -upperEdge(column.map((x) => -x).reverse());
    origin[i] = (low + high) / 2;
    scales[i] = (high - low) / 2.563;
  }
  const flat = scales.indexOf(0);
  if (flat < 0) return { origin, scales };
  throw new InputError(`Coordinate ${flat + 1} has one value in nearly all the samples.`);
}

/** With the samples' correlations taken out too, if they are large and well measured. */
export function whitened(frame: Frame, samples: Float64Array): Frame {
  const size = frame.scales.length, seen = toFrame(frame, samples), scatter = new OuterSum(size);
  const rows = Array.from(
    { length: seen.length / size },
    (_, row) => seen.subarray(row * size, (row + 1) * size),
  ).filter((row) => row.every((y) => Math.abs(y) < OUTLIER));
  if (rows.length < 10 * size + 100) return frame;
  const mean = new Float64Array(size);
  for (const row of rows) row.forEach((y, i) => mean[i] += y / rows.length);
  for (const row of rows) scatter.add(row.map((y, i) => y - mean[i]), 1 / rows.length);
  const covariance = scatter.matrix();
  const correlated = covariance.some((row, i) =>
    row.some((x, j) => j < i && x * x > NOTABLE_CORRELATION ** 2 * row[i] * covariance[j][j])
  );
  if (!correlated) return frame;
  covariance.forEach((row, i) => row[i] += 1e-13);
  const factor = Float64Array.from(cholesky(covariance).flat());
  return { origin: fromFrame(frame, mean), scales: frame.scales, factor };
}
