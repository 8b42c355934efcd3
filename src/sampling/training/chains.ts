/** Markov chains that each tune their own step, so that one batch can sit in modes of any widths. They make training data, never answers. */
import { clamp } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { type Frame, fromFrame, toFrame } from "../frame.ts";
import { drawNoise, type Space, type Target } from "../targets/target.ts";

export interface Chains {
  points: Float64Array;
  energies: Float64Array;
  gradients: Float64Array;
  steps: Float64Array;
}

/** The log of a step rises by this on an acceptance, and falls by twice as much on a refusal. */
const STEADY = 0.05, SMALLEST_STEP = 1e-14, LARGEST_STEP = 1e14;

export function startChains(
  evaluate: Target["evaluate"],
  points: Float64Array,
  step: number,
): Chains {
  const { energies, gradients } = evaluate(points);
  return { points, energies, gradients, steps: energies.map(() => step) };
}

/** Chain `row` goes to where row `from` of `next` is. */
export function adopt(chains: Chains, next: Omit<Chains, "steps">, row: number, from = row): void {
  const size = chains.points.length / chains.energies.length;
  chains.energies[row] = next.energies[from];
  for (let i = 0; i < size; i++) {
    chains.points[row * size + i] = next.points[from * size + i];
    chains.gradients[row * size + i] = next.gradients[from * size + i];
  }
}

/**
 * One Hamiltonian move of every chain. With one leap it is Metropolis-adjusted Langevin. A `falling`
 * chain also takes any move downhill, and tunes its step quickly.
 */
export function advance(
  space: Space,
  evaluate: Target["evaluate"],
  chains: Chains,
  { leaps, falling }: { leaps: number; falling?: boolean },
  random: Random,
): void {
  const { size } = space, count = chains.energies.length, points = chains.points.slice();
  const velocities = drawNoise(space, count, random);
  const steps = chains.steps.map((step) => step * random.uniform(0.5, 1.5));
  const kinetic = (row: number) => {
    let squares = 0;
    for (let i = row * size; i < (row + 1) * size; i++) squares += velocities[i] * velocities[i];
    return squares / 2;
  };
  const before = chains.energies.map((energy, row) => energy + kinetic(row));
  let { energies, gradients } = chains;
  for (let leap = 0; leap <= leaps; leap++) {
    const push = leap % leaps ? 1 : 0.5;
    for (let row = 0, at = 0; row < count; row++) {
      for (const end = at + size, step = steps[row]; at < end; at++) {
        velocities[at] -= push * step * gradients[at];
        if (leap < leaps) points[at] += step * velocities[at];
      }
    }
    if (leap < leaps) ({ energies, gradients } = evaluate(points));
  }
  const pace = falling ? 8 * STEADY : STEADY;
  for (let row = 0; row < count; row++) {
    const accepted = Number.isFinite(energies[row]) &&
      (Math.log(random.uniform()) < before[row] - energies[row] - kinetic(row) ||
        (falling && energies[row] < chains.energies[row] - 10 * size));
    if (accepted) adopt(chains, { points, energies, gradients }, row);
    const step = chains.steps[row] * Math.exp(accepted ? pace : -2 * pace);
    chains.steps[row] = clamp(step, SMALLEST_STEP, LARGEST_STEP);
  }
}

/** Copies of points in the frame, each with any other angle for one of the target's torsions. */
export function twisted(
  { size, jumps = [] }: Target,
  frame: Frame,
  points: Float64Array,
  random: Random,
): Float64Array {
  const placed = fromFrame(frame, points);
  for (let start = 0; start < placed.length; start += size) {
    const { coordinate, period } = jumps[random.integer(jumps.length)], at = start + coordinate;
    if (Math.abs(placed[at]) < period / 2) placed[at] = period * random.uniform(-0.5, 0.5);
  }
  return toFrame(frame, placed);
}
