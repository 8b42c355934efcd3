// The operations of src/learning/dual.ts. An array is its values and then as many tangents, and
// its last axis is a multiple of four.

import { madd, positive } from "./lanes";

function curvature(x: v128): v128 {
  return positive(f32x4.sub(f32x4.splat(1), f32x4.abs(x)));
}

function slope(x: v128): v128 {
  const t = f32x4.pmin(f32x4.pmax(x, f32x4.splat(-1)), f32x4.splat(1));
  return madd(t, madd(f32x4.splat(-0.5), f32x4.abs(t), f32x4.splat(1)), f32x4.splat(0.5));
}

export function activate(input: usize, out: usize, count: usize): void {
  const half = count << 2;
  for (let at: usize = 0; at < half; at += 16) {
    const x = v128.load(input + at), inside = curvature(x);
    const sixth = f32x4.mul(inside, f32x4.splat(1.0 / 6));
    v128.store(out + at, madd(f32x4.mul(inside, inside), sixth, positive(x)));
    v128.store(out + half + at, f32x4.mul(slope(x), v128.load(input + half + at)));
  }
}

export function activateGradient(input: usize, outBar: usize, inputBar: usize, count: usize): void {
  const half = count << 2;
  for (let at: usize = 0; at < half; at += 16) {
    const x = v128.load(input + at), gain = slope(x), tangentBar = v128.load(outBar + half + at);
    const bend = f32x4.mul(f32x4.mul(curvature(x), v128.load(input + half + at)), tangentBar);
    v128.store(inputBar + at, madd(gain, v128.load(outBar + at), bend));
    v128.store(inputBar + half + at, f32x4.mul(gain, tangentBar));
  }
}

/**
 * The product rule; `b` has one entry a row if it is `narrow`. With `reverse`, the halves of `a`
 * and `out` trade places, which turns the adjoint of a product into that of its other factor.
 */
export function product(
  a: usize,
  b: usize,
  out: usize,
  rows: usize,
  width: usize,
  narrow: bool,
  reverse: bool,
): void {
  const half = (rows * width) << 2, first = reverse ? half : 0, second = half - first;
  for (let row: usize = 0, at: usize = 0; row < rows; row++) {
    for (const end = at + (width << 2); at < end; at += 16) {
      const value = narrow ? v128.load32_splat(b + (row << 2)) : v128.load(b + at);
      const tangent = narrow
        ? v128.load32_splat(b + ((rows + row) << 2))
        : v128.load(b + half + at);
      const x = v128.load(a + first + at);
      v128.store(out + first + at, f32x4.mul(x, value));
      v128.store(out + second + at, madd(x, tangent, f32x4.mul(v128.load(a + second + at), value)));
    }
  }
}
