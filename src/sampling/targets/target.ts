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

/** From the unconstrained coordinates that samplers see to those that the user named. */
export interface Chart {
  /** Of the user's coordinates. */
  size: number;
  toUser(points: Float64Array): Float64Array;
  /** NaN outside the bounds. */
  fromUser(points: Float64Array): Float64Array;
  /** The user's own energy, at points in the user's coordinates. */
  evaluate(userPoints: Float64Array): Energies;
  /** log |d user / d point| and its gradient. The target's energy is the user's, less this. */
  logJacobians(points: Float64Array): Energies;
}

/** The distribution exp(-E) / Z, on unconstrained coordinates. Points are rows of one flat array. */
export interface Target extends Space {
  name: string;
  description: string;
  /** The standard deviation of a normal, about the origin, that reaches every mode. */
  spread: number;
  /** For each coordinate, a bound on its own spread about `start`, where their units differ. */
  widest?: number[];
  /** Where it is known by other means than sampling. */
  logZ?: number;
  /** About how many nanoseconds one point's evaluation takes, in a batch. */
  work: number;
  /** Of the user's coordinates. */
  names?: string[];
  /** One good point, of finite energy. */
  start?: Float64Array;
  /** Without one, the user's coordinates are the sampler's. */
  chart?: Chart;
  /** Coordinates that are angles, whose other wells are within half a period either way. */
  jumps?: { coordinate: number; period: number }[];
  /** Never throws. Outside the domain, the energy is Infinity and the gradient zero. */
  evaluate(points: Float64Array): Energies;
  /** The energies before NaN and -Infinity became Infinity, where a user's text could give those. */
  unguarded?(points: Float64Array): Float64Array;
  /** Exact and independent, where that is possible. */
  draw?(count: number, random: Random): Float64Array;
  /** Numbers the modes that each point is in. Every point is in equally many. */
  modes?(points: Float64Array): { count: number; members: Int32Array };
}

/** exp(-E / temperature) in the user's coordinates, of which nothing exact is known. */
export function atTemperature(target: Target, temperature: number): Target {
  if (temperature === 1) return target;
  const { chart, size } = target;
  const cooled = ({ energies, gradients }: Energies) => ({
    energies: energies.map((x) => x / temperature),
    gradients: gradients.map((x) => x / temperature),
  });
  const evaluate = (points: Float64Array) => {
    const found = cooled(target.evaluate(points));
    if (!chart) return found;
    const { energies, gradients } = chart.logJacobians(points), share = 1 / temperature - 1;
    for (let i = 0; i < energies.length; i++) found.energies[i] += share * energies[i];
    for (let i = 0; i < gradients.length; i++) found.gradients[i] += share * gradients[i];
    return guarded(found, size);
  };
  return {
    ...target,
    logZ: undefined,
    draw: undefined,
    unguarded: undefined,
    chart: chart && { ...chart, evaluate: (points) => cooled(chart.evaluate(points)) },
    evaluate,
  };
}

/** In place, makes any energy that is not finite Infinity. Its gradient, or one at a cusp, is zero. */
export function guarded(found: Energies, size: number): Energies {
  const { energies, gradients } = found;
  for (let row = 0; row < energies.length; row++) {
    const inside = Number.isFinite(energies[row]);
    if (!inside) energies[row] = Infinity;
    for (let i = row * size; i < (row + 1) * size; i++) {
      if (!inside || !Number.isFinite(gradients[i])) gradients[i] = 0;
    }
  }
  return found;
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
