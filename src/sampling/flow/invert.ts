/** The inverse of a step, by Newton's method with a backtracking search for each point. */
import { BLOCK, type FlowKernel, type Slot } from "./kernel.ts";

export interface Patience {
  /** On the distance by which an image misses, relative to 1 + the size of its point. */
  tolerance: number;
  iterations: number;
}

/**
 * Returns a block's preimages, and marks in `lost` those that were not found. A point's result
 * depends on that point alone, so where a step folds it always picks the same one of the preimages.
 */
export function invertStep(
  kernel: FlowKernel,
  slot: Slot,
  images: Float64Array,
  { tolerance, iterations }: Patience,
  lost: Uint8Array,
): Float64Array {
  const size = images.length / BLOCK, determinants = new Float64Array(BLOCK);
  const best = images.slice(), trial = images.slice(), directions = new Float64Array(images.length);
  const residuals = new Float64Array(images.length),
    misses = new Float64Array(BLOCK).fill(Infinity);
  const lengths = new Float64Array(BLOCK), open = new Uint8Array(BLOCK).fill(1);
  const improved = new Uint8Array(BLOCK);
  kernel.forward(slot, images, residuals);
  for (let i = 0; i < trial.length; i++) trial[i] -= residuals[i];
  for (let iteration = 0; iteration < iterations; iteration++) {
    for (let i = 0; i < trial.length; i++) residuals[i] = trial[i] - images[i];
    kernel.forward(slot, trial, residuals, determinants);
    for (let row = 0, from = 0; row < BLOCK; row++, from += size) {
      let squares = 0, scale = 1;
      for (let i = from; i < from + size; i++) {
        squares += residuals[i] * residuals[i];
        scale += images[i] * images[i];
      }
      improved[row] = +(open[row] && squares < misses[row]);
      if (!improved[row]) continue;
      misses[row] = squares;
      for (let i = from; i < from + size; i++) best[i] = trial[i];
      if (squares < tolerance * tolerance * scale) open[row] = 0;
    }
    if (!open.includes(1)) break;
    kernel.divide(slot, residuals, false);
    for (let row = 0, from = 0; row < BLOCK; row++, from += size) {
      if (!open[row]) continue;
      lengths[row] = improved[row] ? Math.min(1, 2 * lengths[row] || 1) : lengths[row] / 3;
      for (let i = from; i < from + size; i++) {
        if (improved[row]) directions[i] = residuals[i];
        trial[i] = best[i] - lengths[row] * directions[i];
      }
    }
  }
  open.forEach((unfinished, row) => lost[row] |= unfinished);
  return best;
}
