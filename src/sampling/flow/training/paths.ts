/** Points on a path from noise to samples, and regression on where they go. */
import { range } from "../../../numeric/numbers.ts";
import type { Random } from "../../../numeric/random.ts";
import { type Interval, progressAt } from "../architecture.ts";
import { BLOCK, type Slot } from "../kernel.ts";
import { drawNoise, type Space } from "../../targets/target.ts";
import type { Learner } from "./learner.ts";

/** The shares of the sample and of the noise at some progress, and their rates of change. */
export type Path = (progress: number) => [number, number, number, number];

export const STRAIGHT: Path = (progress) => [progress, 1 - progress, 1, -1];

/** The marginals of a variance-preserving diffusion, whatever its schedule of beta. */
export const VARIANCE_PRESERVING: Path = (progress) => {
  const rate = Math.PI / 2, signal = Math.sin(rate * progress), noise = Math.cos(rate * progress);
  return [signal, noise, rate * noise, -rate * signal];
};

/** Particles come in a random order. The network ignores their orientation by itself. */
export function drawSamples({ size, particles = 1 }: Space, samples: Float32Array, random: Random) {
  const block = new Float64Array(BLOCK * size), axes = size / particles;
  const order = range(0, particles);
  for (let row = 0, at = 0; row < BLOCK; row++) {
    const start = size * random.integer(samples.length / size);
    for (let k = 0; k < particles; k++) {
      const other = k + random.integer(particles - k), particle = order[other];
      order[other] = order[k];
      order[k] = particle;
      for (let i = 0; i < axes; i++) block[at++] = samples[start + particle * axes + i];
    }
  }
  return block;
}

/** A block of points at one time, each with the velocity of its own path. */
export function drawOnPath(
  space: Space,
  samples: Float32Array,
  path: Path,
  time: number,
  random: Random,
): { points: Float64Array; velocities: Float64Array } {
  const [signal, noise, signalRate, noiseRate] = path(progressAt(time));
  const points = drawSamples(space, samples, random), velocities = drawNoise(space, BLOCK, random);
  for (let i = 0; i < points.length; i++) {
    const sample = points[i], start = velocities[i];
    points[i] = signal * sample + noise * start;
    velocities[i] = signalRate * sample + noiseRate * start;
  }
  return { points, velocities };
}

/** In place, shortens a row whose root mean square passes `limit`, and clears one not finite. */
export function limitRow(rows: Float64Array, row: number, limit: number): void {
  const factor = limit / rootMeanSquare(rows, row), size = rows.length / BLOCK;
  if (factor >= 1) return;
  for (let i = row * size; i < (row + 1) * size; i++) rows[i] = factor > 0 ? factor * rows[i] : 0;
}

export function rootMeanSquare(rows: Float64Array, row: number): number {
  const size = rows.length / BLOCK;
  let squares = 0;
  for (let i = row * size; i < (row + 1) * size; i++) squares += rows[i] * rows[i];
  return Math.sqrt(squares / size);
}

export function shiftOf(
  learner: Learner,
  slot: Slot,
  points: Float64Array,
  volumes?: Float64Array,
) {
  const shifts = new Float64Array(points.length);
  learner.kernel.forward(slot, points, shifts, volumes);
  return shifts;
}

/**
 * In place, turns errors into the gradient of `weight` times their mean square, and returns that.
 * Points far out count for less, or a heavy tail would be all that is learned. The discount depends
 * on the point alone, so it does not move the minimum.
 */
export function squaredError(errors: Float64Array, points: Float64Array, weight: number): number {
  const size = points.length / BLOCK;
  let loss = 0;
  for (let row = 0; row < BLOCK; row++) {
    const factor = weight / Math.max(1, rootMeanSquare(points, row) ** 2 / 2) / points.length;
    for (let i = row * size; i < (row + 1) * size; i++) {
      loss += factor * errors[i] * errors[i];
      errors[i] *= 2 * factor;
    }
  }
  return loss;
}

const VELOCITY_BLOCKS = 8;

/** Fits the network's velocity to the paths', at an early and a late time. Returns the loss. */
export function matchVelocity(
  learner: Learner,
  samples: Float32Array,
  path: Path,
  random: Random,
): number {
  const early = random.uniform(0, 0.5);
  let loss = 0;
  for (const time of [early, early + 0.5]) {
    const slot = learner.load(0, { from: time, to: time });
    for (let block = 0; block < VELOCITY_BLOCKS; block++) {
      const { points, velocities } = drawOnPath(learner.space, samples, path, time, random);
      const errors = shiftOf(learner, slot, points);
      for (let i = 0; i < errors.length; i++) errors[i] -= slot.span * velocities[i];
      loss += squaredError(errors, points, 1 / VELOCITY_BLOCKS / slot.span ** 2);
      learner.kernel.backward(slot, { shifts: errors });
    }
    learner.collect(slot);
  }
  return loss;
}

/** One of the 15 steps of 1, 2, 4 and 8. */
export function drawStep(random: Random): Interval {
  const index = 1 + random.integer(15), count = 2 ** Math.floor(Math.log2(index));
  return { from: index / count - 1, to: (index + 1) / count - 1 };
}
