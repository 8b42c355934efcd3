import { noiseLogDensity, type Target } from "../targets/target.ts";
import { type Frame, fromFrame, seenFrom, type Transported } from "../transport.ts";
import { forEachBlock, Passage } from "./flow.ts";
import { invertStep } from "./invert.ts";
import { BLOCK, type FlowKernel, type Slot } from "./kernel.ts";

export interface FlowDraws extends Transported {
  /** The target's own, at the samples. */
  energies: Float64Array;
  /** By |det J|, which counts a point once for each sheet of a fold that covers it. */
  absoluteLogWeights: Float64Array;
  /** How many of each draw's steps had det J <= 0. */
  folds: Uint8Array;
}

const PATIENCE = { tolerance: 3e-6, iterations: 40 };
/** A preimage nearer than this, relative to its size, is the point that the step started from. */
const SAME_POINT = 2e-3;

/** Marks the points that some step's inverse does not lead back to. */
function unrecovered(kernel: FlowKernel, steps: Slot[], noise: Float64Array): Uint8Array {
  const lost = new Uint8Array(BLOCK), size = noise.length / BLOCK, points = noise.slice();
  for (const slot of steps) {
    const starts = points.slice();
    kernel.forward(slot, points, points);
    invertStep(kernel, slot, points, PATIENCE, lost).forEach((x, i) => {
      const near = Math.abs(x - starts[i]) < SAME_POINT * (1 + Math.abs(x));
      if (!near) lost[Math.floor(i / size)] = 1;
    });
  }
  return lost;
}

/**
 * Weights are those of the map that was applied: log w = -E(y) + sum of log |det J| - log N(z).
 * A folded draw has none. With `invert`, a draw has none unless the inverse recovers it, so that
 * exactly one sheet of a fold counts. Gradients need a kernel that was made for them.
 */
export function flowTransport(
  target: Target,
  frame: Frame,
  kernel: FlowKernel,
  steps: Slot[],
  invert = false,
) {
  const { size } = target, { evaluate, logVolume } = seenFrom(frame, target);
  const passage = new Passage(), ones = new Float64Array(BLOCK).fill(1);
  return (noise: Float64Array, withGradients = false): FlowDraws => {
    const rows = noise.length / size, points = new Float64Array(noise.length);
    const [energies, logWeights, absoluteLogWeights] = [0, 1, 2].map(() => new Float64Array(rows));
    const gradients = withGradients ? new Float64Array(noise.length) : undefined;
    const folds = new Uint8Array(rows);
    forEachBlock(noise, size, (block, first, count) => {
      const dropped = invert ? unrecovered(kernel, steps, block) : passage.folds;
      passage.run(kernel, steps, block);
      points.set(block.subarray(0, count * size), first * size);
      const found = evaluate(block);
      for (let i = 0, row = first; i < count; i++, row++) {
        const logWeight = passage.logVolumes[i] - found.energies[i] -
          noiseLogDensity(target, noise, row);
        absoluteLogWeights[row] = logWeight < Infinity ? logWeight : -Infinity;
        logWeights[row] = dropped[i] ? -Infinity : absoluteLogWeights[row];
        energies[row] = found.energies[i] + logVolume;
        folds[row] = passage.folds[i];
      }
      if (!gradients) return;
      const adjoint = found.gradients.map((slope) => -slope);
      for (let k = steps.length - 1; k >= 0; k--) {
        kernel.backward(steps[k], { shifts: adjoint, logVolumes: ones }, adjoint);
      }
      for (let i = 0, at = first * size; i < count * size; i++, at++) {
        gradients[at] = adjoint[i] + noise[at];
      }
    });
    const samples = fromFrame(frame, points);
    return { samples, logWeights, gradients, energies, absoluteLogWeights, folds };
  };
}
