import { noiseLogDensity, type Target } from "../targets/target.ts";
import type { Draws } from "../family.ts";
import { type Frame, fromFrame, seenFrom } from "../frame.ts";
import { forEachBlock, Passage } from "./flow.ts";
import { invertStep } from "./invert.ts";
import { BLOCK, type FlowKernel, type Slot } from "./kernel.ts";

type FlowDraws = Draws & { gradients?: Float64Array };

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

/** Weights are those of the map that was applied: log w = -E(y) + sum of log |det J| - log N(z). */
export class Weigher {
  readonly #found: Omit<FlowDraws, "samples">;
  readonly #frameVolume: number;

  constructor(readonly target: Target, readonly frame: Frame, readonly noise: Float64Array) {
    const rows = noise.length / target.size,
      [energies, logWeights, absoluteLogWeights] = [0, 1, 2].map(() => new Float64Array(rows));
    this.#found = { energies, logWeights, absoluteLogWeights, folds: new Uint8Array(rows) };
    this.#frameVolume = seenFrom(frame, target).logVolume;
  }

  /** The energy is as seen from the frame. */
  weigh(row: number, energy: number, logVolume: number, folds: number, dropped: boolean): void {
    const found = this.#found,
      logWeight = logVolume - energy - noiseLogDensity(this.target, this.noise, row);
    found.absoluteLogWeights[row] = logWeight < Infinity ? logWeight : -Infinity;
    found.logWeights[row] = dropped ? -Infinity : found.absoluteLogWeights[row];
    found.energies[row] = energy + this.#frameVolume;
    found.folds[row] = folds;
  }

  draws(points: Float64Array): FlowDraws {
    return { samples: fromFrame(this.frame, points), ...this.#found };
  }
}

/**
 * A folded draw has no weight. With `invert`, a draw has none unless the inverse recovers it, so that
 * exactly one sheet of a fold counts. Gradients need a kernel that was made for them.
 */
export function flowTransport(
  target: Target,
  frame: Frame,
  kernel: FlowKernel,
  steps: Slot[],
  invert = false,
) {
  const { size } = target, { evaluate } = seenFrom(frame, target);
  const passage = new Passage(), ones = new Float64Array(BLOCK).fill(1);
  return (noise: Float64Array, withGradients = false): FlowDraws => {
    const points = new Float64Array(noise.length), weigher = new Weigher(target, frame, noise);
    const gradients = withGradients ? new Float64Array(noise.length) : undefined;
    forEachBlock(noise, size, (block, first, count) => {
      const dropped = invert ? unrecovered(kernel, steps, block) : passage.folds;
      passage.run(kernel, steps, block);
      points.set(block.subarray(0, count * size), first * size);
      const found = evaluate(block);
      for (let i = 0; i < count; i++) {
        weigher.weigh(
          first + i,
          found.energies[i],
          passage.logVolumes[i],
          passage.folds[i],
          dropped[i] > 0,
        );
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
    return { ...weigher.draws(points), gradients };
  };
}
