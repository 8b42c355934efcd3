// One step of a flow, x -> x + shift(x), on a block of points in single precision: the shift, the
// exact Jacobian with its determinant, and the reverse pass through both.
// src/sampling/flow/kernel.ts is the only caller.

import { determinants, inverseTransposed, solve } from "./determinant";
import { reverseField, runField } from "./field";
import { area, carryDerivatives, fieldOn, jacobianOn, layerOn, particles } from "./layout";
import { ROW, size } from "./layout";
import { measurePairs, reverseDistances, reversePairs, shiftPairs } from "./pairs";

export { configure, heapStart, tapeBytes } from "./layout";

/** The shift's Jacobian, column by column, once `forward` has carried derivatives. */
function jacobianAt(tape: usize): usize {
  return particles ? jacobianOn(tape) : fieldOn(tape) + size * ROW;
}

/** A pair's field already scales its difference, and a second scale only unsettles training. */
function usable(stretch: f32): f32 {
  return particles ? 0 : stretch;
}

/** The points are at the start of the tape. A `volumes` of zero skips the Jacobian. */
export function forward(
  weights: usize,
  tape: usize,
  span: f32,
  stretch: f32,
  shift: usize,
  volumes: usize,
): void {
  carryDerivatives(volumes != 0);
  if (particles) measurePairs(tape);
  else memory.copy(layerOn(tape, 0), tape, size * ROW);
  runField(weights, tape, span, usable(stretch));
  if (particles) shiftPairs(tape, shift);
  else memory.copy(shift, fieldOn(tape), size * ROW);
  if (volumes) determinants(jacobianAt(tape), volumes);
}

/**
 * From the adjoints of the shift and of log |det| to that of the points, through the shift alone.
 * It adds to `gradient`. Either that or `logVolumeBar` may be zero, for none.
 */
export function backward(
  weights: usize,
  gradient: usize,
  tape: usize,
  span: f32,
  stretch: f32,
  shiftBar: usize,
  logVolumeBar: usize,
  limit: f32,
  pointsBar: usize,
): void {
  carryDerivatives(logVolumeBar != 0);
  const fieldBar = area(5), bytes = size * ROW;
  const jacobianBar = particles ? area(2) : fieldBar + bytes;
  if (logVolumeBar) inverseTransposed(jacobianAt(tape), logVolumeBar, limit, jacobianBar);
  if (particles) {
    memory.fill(pointsBar, 0, bytes);
    reversePairs(tape, shiftBar, jacobianBar, fieldBar, pointsBar);
  } else memory.copy(fieldBar, shiftBar, bytes);
  reverseField(weights, gradient, tape, span, usable(stretch), fieldBar);
  if (particles) reverseDistances(tape, fieldBar, pointsBar);
  else memory.copy(pointsBar, fieldBar, bytes);
}

/** In place, divides `vector` by the step's Jacobian, or by its transpose. */
export function divide(tape: usize, transposed: bool, vector: usize): void {
  solve(jacobianAt(tape), !transposed, vector);
}
