// GHK works on a block of draws at a time. An array of blocks has one row for each variable.

import { add, fma, get, splat } from "./lanes";

export const DRAW_BLOCK = 32;
export const BLOCK_BYTES = DRAW_BLOCK * 16;

export function row(array: usize, i: i32): usize {
  return array + <usize> i * BLOCK_BYTES;
}

/** out = the sum of `count` rows, each times a factor; the factors are `stride` vectors apart. */
export function combineRows(
  out: usize,
  rows: usize,
  factors: usize,
  stride: i32,
  count: i32,
): void {
  for (let offset: usize = 0; offset < <usize> BLOCK_BYTES; offset += 128) {
    let s0 = splat(0), s1 = s0, s2 = s0, s3 = s0, s4 = s0, s5 = s0, s6 = s0, s7 = s0;
    let source = rows + offset;
    for (let k = 0; k < count; k++, source += BLOCK_BYTES) {
      const factor = get(factors, k * stride);
      s0 = fma(factor, v128.load(source), s0);
      s1 = fma(factor, v128.load(source, 16), s1);
      s2 = fma(factor, v128.load(source, 32), s2);
      s3 = fma(factor, v128.load(source, 48), s3);
      s4 = fma(factor, v128.load(source, 64), s4);
      s5 = fma(factor, v128.load(source, 80), s5);
      s6 = fma(factor, v128.load(source, 96), s6);
      s7 = fma(factor, v128.load(source, 112), s7);
    }
    const target = out + offset;
    v128.store(target, s0);
    v128.store(target, s1, 16);
    v128.store(target, s2, 32);
    v128.store(target, s3, 48);
    v128.store(target, s4, 64);
    v128.store(target, s5, 80);
    v128.store(target, s6, 96);
    v128.store(target, s7, 112);
  }
}

export function dotRows(a: usize, b: usize): v128 {
  let s0 = splat(0), s1 = s0, s2 = s0, s3 = s0;
  for (const end = a + BLOCK_BYTES; a < end; a += 64, b += 64) {
    s0 = fma(v128.load(a), v128.load(b), s0);
    s1 = fma(v128.load(a, 16), v128.load(b, 16), s1);
    s2 = fma(v128.load(a, 32), v128.load(b, 32), s2);
    s3 = fma(v128.load(a, 48), v128.load(b, 48), s3);
  }
  return add(add(s0, s1), add(s2, s3));
}
