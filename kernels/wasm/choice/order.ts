// GHK is most accurate with the variables that bind most first. Each lane has its own order.

import { INERTIA } from "./damping";
import { finalSite, propagate } from "./ep";
import { at, get, getDouble, getLane, MAX_DIMENSION, put, putDouble, VECTOR_BYTES } from "./lanes";
import { R, R_BAR, Z, Z_BAR } from "./orthant";

const KEYS = memory.data(MAX_DIMENSION * 8, 8);
const ORDERS = memory.data(2 * MAX_DIMENSION * 4, 4);
const LINE = memory.data(VECTOR_BYTES, 16);

/** After `propagate`: sorts d 32-bit words, one for each variable, by EP's pull on it in a lane. */
export function sortByPull(d: i32, words: usize, lane: i32): void {
  for (let i = 0; i < d; i++) {
    const pull = finalSite(d, i).pull, moved = load<i32>(words + (<usize> i << 2));
    const key = lane ? f64x2.extract_lane(pull, 1) : f64x2.extract_lane(pull, 0);
    let place = i;
    for (; place > 0 && getDouble(KEYS, place - 1) < key; place--) {
      putDouble(KEYS, place, getDouble(KEYS, place - 1));
      store<i32>(words + (<usize> place << 2), load<i32>(words + (<usize> (place - 1) << 2)));
    }
    putDouble(KEYS, place, key);
    store<i32>(words + (<usize> place << 2), moved);
  }
}

function orderEntry(lane: i32, i: i32): usize {
  return ORDERS + (<usize> (lane * MAX_DIMENSION + i) << 2);
}

/** Puts d vectors, `stride` apart, into the order of the last `sortVariables`, or `back` out of it. */
export function reorder(d: i32, array: usize, stride: i32, back: bool): void {
  for (let i = 0; i < d; i++) put(LINE, i, get(array, i * stride));
  for (let lane = 0; lane < 2; lane++) {
    for (let i = 0; i < d; i++) {
      const other = load<i32>(orderEntry(lane, i));
      putDouble(
        array,
        2 * stride * (back ? other : i) + lane,
        getLane(LINE, back ? i : other, lane),
      );
    }
  }
}

function reorderProblem(d: i32, vector: usize, matrix: usize, back: bool): void {
  reorder(d, vector, 1, back);
  for (let i = 0; i < d; i++) reorder(d, at(matrix, i * d), 1, back);
  for (let i = 0; i < d; i++) reorder(d, at(matrix, i), d, back);
}

export function sortVariables(d: i32): void {
  propagate(d);
  for (let lane = 0; lane < 2; lane++) {
    for (let i = 0; i < d; i++) store<i32>(orderEntry(lane, i), i);
    sortByPull(d, orderEntry(lane, 0), lane);
  }
  reorderProblem(d, Z, R, false);
  reorder(d, INERTIA, 1, false);
}

export function unsortAdjoints(d: i32): void {
  reorderProblem(d, Z_BAR, R_BAR, true);
}
