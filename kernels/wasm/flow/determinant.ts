// Gaussian elimination on I + A for four points at once. Each lane pivots for itself, by masks.

import { add, bump, div, get, madd, mul, put, splat } from "./lanes";
import { area, ROW, size } from "./layout";

/**
 * Reduces [I + A | B] in area 0, where the caller has put the `extra` columns of B, so that those
 * become the solution. A has its rows, or with `transposed` its columns, one after another.
 * The determinants go to `out`, as four doubles.
 */
function eliminate(matrix: usize, transposed: bool, extra: usize, out: usize): void {
  const work = area(0), stride = (size + extra) << 4;
  const down = transposed ? ROW : size * ROW, right = transposed ? size * ROW : ROW;
  for (let i: usize = 0; i < size; i++) {
    const row = work + i * stride;
    for (let j: usize = 0; j < size; j++) put(row + (j << 4), get(matrix + i * down + j * right));
    bump(row + (i << 4), splat(1));
  }
  let low = f64x2.splat(1), high = low;
  for (let k: usize = 0; k < size; k++) {
    const top = work + k * stride, start = k << 4;
    for (let row = top + stride; row < work + size * stride; row += stride) {
      // Only a pivot under half the size of another is replaced, which near I is rare.
      const pivot = f32x4.abs(get(top + start));
      const swap = f32x4.gt(f32x4.abs(get(row + start)), add(pivot, pivot));
      if (!v128.any_true(swap)) continue;
      for (let at = start; at < stride; at += 16) {
        // Negating one of the two rows keeps the determinant.
        const upper = get(top + at), lower = get(row + at);
        put(top + at, v128.bitselect(lower, upper, swap));
        put(row + at, v128.bitselect(f32x4.neg(upper), lower, swap));
      }
    }
    const pivot = get(top + start), inverse = div(splat(1), pivot);
    low = f64x2.mul(low, f64x2.promote_low_f32x4(pivot));
    high = f64x2.mul(high, f64x2.promote_low_f32x4(f64x2.shuffle(pivot, pivot, 1, 0)));
    for (let at = start + 16; at < stride; at += 16) put(top + at, mul(get(top + at), inverse));
    for (let row = extra ? work : top; row < work + size * stride; row += stride) {
      if (row == top) continue;
      const factor = f32x4.neg(get(row + start));
      for (let at = start + 16; at < stride; at += 16) {
        put(row + at, madd(factor, get(top + at), get(row + at)));
      }
    }
  }
  put(out, low);
  put(out + 16, high);
}

export function determinants(matrix: usize, out: usize): void {
  for (let lanes: usize = 0; lanes < ROW; lanes += 16) {
    eliminate(matrix + lanes, false, 0, out + 2 * lanes);
  }
}

/**
 * `factors` times the gradient of log |det|, which is the transposed inverse. It is scaled down
 * where its root mean square singular value passes `limit`, as it does beside a fold.
 */
export function inverseTransposed(matrix: usize, factors: usize, limit: f32, out: usize): void {
  const inverse = area(0) + (size << 4), stride = size << 5;
  for (let lanes: usize = 0; lanes < ROW; lanes += 16) {
    memory.fill(area(0), 0, size * stride);
    for (let i: usize = 0; i < size; i++) put(inverse + i * (stride + 16), splat(1));
    eliminate(matrix + lanes, false, size, area(1));
    let squares = splat(0);
    for (let i: usize = 0; i < size * size; i++) {
      const entry = get(inverse + i / size * stride + ((i % size) << 4));
      squares = madd(entry, entry, squares);
    }
    const allowed = div(splat(limit), f32x4.sqrt(div(squares, splat(<f32> size))));
    const factor = mul(get(factors + lanes), f32x4.pmin(splat(1), allowed));
    for (let i: usize = 0; i < size; i++) {
      for (let j: usize = 0; j < size; j++) {
        const entry = get(inverse + j * stride + (i << 4));
        put(out + (i * size + j) * ROW + lanes, mul(factor, entry));
      }
    }
  }
}

/** In place, multiplies `vector` by the inverse of I + A. */
export function solve(matrix: usize, transposed: bool, vector: usize): void {
  const last = area(0) + (size << 4), stride = (size + 1) << 4;
  for (let lanes: usize = 0; lanes < ROW; lanes += 16) {
    for (let i: usize = 0; i < size; i++) put(last + i * stride, get(vector + i * ROW + lanes));
    eliminate(matrix + lanes, transposed, 1, area(1));
    for (let i: usize = 0; i < size; i++) put(vector + i * ROW + lanes, get(last + i * stride));
  }
}
