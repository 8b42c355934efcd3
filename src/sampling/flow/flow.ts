/** A few steps x -> x + shift(x), applied in turn to blocks of points. */
import { blendOf, type Gains, gainsOf, type Interval } from "./architecture.ts";
import { BLOCK, type FlowKernel, type Slot } from "./kernel.ts";

export function addScaled(target: Float32Array, factor: number, source: Float32Array): void {
  for (let i = 0; i < target.length; i++) target[i] += factor * source[i];
}

/** Gives a slot the weights and gains of one step. */
export function loadStep<Step extends Pick<Slot, "weights">>(
  slot: Step,
  nodes: Float32Array[],
  interval: Interval,
): Step & Gains {
  slot.weights.fill(0);
  for (const [node, share] of blendOf(interval)) addScaled(slot.weights, share, nodes[node]);
  return Object.assign(slot, gainsOf(interval));
}

/** One block's passage. The arrays are reused from block to block. */
export class Passage {
  /** The sum of log |det J| over the steps. */
  readonly logVolumes = new Float64Array(BLOCK);
  /** The first step that folded at each point, or -1. */
  readonly firstFold = new Int32Array(BLOCK);
  /** How many steps did. */
  readonly folds = new Uint8Array(BLOCK);
  readonly #determinants = new Float64Array(BLOCK);

  /** Moves `points` in place. */
  run(kernel: FlowKernel, steps: Slot[], points: Float64Array): void {
    const { logVolumes, firstFold, folds } = this, determinants = this.#determinants;
    logVolumes.fill(0);
    firstFold.fill(-1);
    folds.fill(0);
    steps.forEach((slot, step) => {
      kernel.forward(slot, points, points, determinants);
      for (let i = 0; i < BLOCK; i++) {
        logVolumes[i] += Math.log(Math.abs(determinants[i]));
        if (determinants[i] <= 0 && folds[i]++ === 0) firstFold[i] = step;
      }
    });
  }
}

/** Calls `visit` on a copy of each block of rows. The last is padded with zeros. */
export function forEachBlock(
  rows: Float64Array,
  size: number,
  visit: (block: Float64Array, first: number, count: number) => void,
): void {
  const block = new Float64Array(BLOCK * size), total = rows.length / size;
  for (let first = 0; first < total; first += BLOCK) {
    const count = Math.min(BLOCK, total - first);
    block.fill(0, count * size).set(rows.subarray(first * size, (first + count) * size));
    visit(block, first, count);
  }
}
