import type { Random } from "../../numeric/random.ts";

/** The coordinates that a sampler works in. */
export interface Space {
  /** Coordinates of a point. */
  size: number;
  /**
   * For identical particles, whose coordinates come a particle at a time. The energy then ignores
   * their position, orientation and order, and densities are on the subspace where they sum to zero.
   */
  particles?: number;
}

export interface Energies {
  energies: Float64Array;
  /** A row for each point. */
  gradients: Float64Array;
}

/** The distribution exp(-E) / Z. Points are rows of one flat array. */
export interface Target extends Space {
  name: string;
  description: string;
  /** The standard deviation of a normal, about the origin, that reaches every mode. */
  spread: number;
  /** Where it is known by other means than sampling. */
  logZ?: number;
  evaluate(points: Float64Array): Energies;
  /** Exact and independent, where that is possible. */
  draw?(count: number, random: Random): Float64Array;
  /** Numbers the modes that each point is in. Every point is in equally many. */
  modes?(points: Float64Array): { count: number; members: Int32Array };
}

/** exp(-E / temperature), of which nothing exact is known. */
export function atTemperature(target: Target, temperature: number): Target {
  if (temperature === 1) return target;
  const evaluate = (points: Float64Array) => {
    const { energies, gradients } = target.evaluate(points),
      cooled = (x: number) => x / temperature;
    return { energies: energies.map(cooled), gradients: gradients.map(cooled) };
  };
  return { ...target, logZ: undefined, draw: undefined, evaluate };
}

/** The row of `centres` that is nearest to a row of `points`. */
export function nearestRow(
  centres: ArrayLike<number>,
  size: number,
  points: Float64Array,
  row: number,
): number {
  let nearest = 0;
  for (let k = 0, at = 0, least = Infinity; at < centres.length; k++) {
    let squared = 0;
    for (let i = row * size; i < (row + 1) * size; i++) squared += (points[i] - centres[at++]) ** 2;
    if (squared < least) least = squared, nearest = k;
  }
  return nearest;
}

export function degreesOfFreedom({ size, particles }: Space): number {
  return particles ? size - size / particles : size;
}

/** In place, moves each set of particles so that they sum to zero. */
export function centre({ size, particles }: Space, points: Float64Array): Float64Array {
  if (!particles) return points;
  const axes = size / particles;
  for (let start = 0; start < points.length; start += size) {
    for (let first = start; first < start + axes; first++) {
      let sum = 0;
      for (let i = first; i < start + size; i += axes) sum += points[i];
      for (let i = first; i < start + size; i += axes) points[i] -= sum / particles;
    }
  }
  return points;
}

/** Standard normal points of the space. */
export function drawNoise(space: Space, count: number, random: Random): Float64Array {
  return centre(space, random.fillNormal(new Float64Array(count * space.size)));
}

export function noiseLogDensity(space: Space, noise: Float64Array, row: number): number {
  let squares = degreesOfFreedom(space) * Math.log(2 * Math.PI);
  for (let i = row * space.size; i < (row + 1) * space.size; i++) squares += noise[i] * noise[i];
  return -squares / 2;
}
