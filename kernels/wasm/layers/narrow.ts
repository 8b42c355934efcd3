// A matrix product that reads its operands where they lie, for layers of a few dozen channels.

import { add as plus, get, madd, put, splat } from "../flow/lanes";
import { putFirst } from "./partial";

/**
 * Eight columns of four rows, or if `tall` of six, which fills the registers. `line` and `step` are
 * as in `addProduct`, and `stride` is that of B and C.
 */
function tile(
  c: usize,
  a: usize,
  line: usize,
  step: usize,
  b: usize,
  stride: usize,
  k: usize,
  add: bool,
  tall: bool,
): void {
  let s0 = splat(0), s1 = s0, s2 = s0, s3 = s0, s4 = s0, s5 = s0;
  let t0 = s0, t1 = s0, t2 = s0, t3 = s0, t4 = s0, t5 = s0;
  const c1 = c + stride, c2 = c1 + stride, c3 = c2 + stride, c4 = c3 + stride, c5 = c4 + stride;
  if (add) {
    s0 = get(c), s1 = get(c1), s2 = get(c2), s3 = get(c3);
    t0 = get(c + 16), t1 = get(c1 + 16), t2 = get(c2 + 16), t3 = get(c3 + 16);
    if (tall) s4 = get(c4), s5 = get(c5), t4 = get(c4 + 16), t5 = get(c5 + 16);
  }
  let a2 = a + 2 * line, a4 = a2 + 2 * line;
  const end = b + k * stride;
  do {
    const left = get(b), right = get(b + 16);
    let x = v128.load32_splat(a);
    s0 = madd(x, left, s0), t0 = madd(x, right, t0);
    x = v128.load32_splat(a + line);
    s1 = madd(x, left, s1), t1 = madd(x, right, t1);
    x = v128.load32_splat(a2);
    s2 = madd(x, left, s2), t2 = madd(x, right, t2);
    x = v128.load32_splat(a2 + line);
    s3 = madd(x, left, s3), t3 = madd(x, right, t3);
    if (tall) {
      x = v128.load32_splat(a4);
      s4 = madd(x, left, s4), t4 = madd(x, right, t4);
      x = v128.load32_splat(a4 + line);
      s5 = madd(x, left, s5), t5 = madd(x, right, t5);
    }
    a += step, a2 += step, a4 += step, b += stride;
  } while (b < end);
  put(c, s0), put(c1, s1), put(c2, s2), put(c3, s3);
  put(c + 16, t0), put(c1 + 16, t1), put(c2 + 16, t2), put(c3 + 16, t3);
  if (tall) put(c4, s4), put(c5, s5), put(c4 + 16, t4), put(c5 + 16, t5);
}

/** Up to four columns of one row, summed in the tile's order so that a row's place does not matter. */
function edge(
  c: usize,
  a: usize,
  step: usize,
  b: usize,
  stride: usize,
  k: usize,
  bytes: usize,
  add: bool,
): void {
  let sum = add ? get(c) : splat(0);
  for (const end = b + k * stride; b < end; a += step, b += stride) {
    sum = madd(v128.load32_splat(a), get(b), sum);
  }
  putFirst(c, sum, bytes);
}

/** C = A B, or with `add`, C += A B. B and C are by rows, and k is at least 1. */
export function narrowProduct(
  c: usize,
  a: usize,
  line: usize,
  step: usize,
  b: usize,
  m: usize,
  n: usize,
  k: usize,
  add: bool,
): void {
  const stride = n << 2, tiled = stride & ~31, whole = m & ~3, tall = m - m % 12;
  for (let i: usize = 0; i < whole; i += i < tall ? 6 : 4) {
    for (let at: usize = 0; at < tiled; at += 32) {
      tile(c + i * stride + at, a + i * line, line, step, b + at, stride, k, add, i < tall);
    }
  }
  for (let i: usize = tiled < stride ? 0 : whole; i < m; i++) {
    for (let at: usize = i < whole ? tiled : 0; at < stride; at += 16) {
      edge(c + i * stride + at, a + i * line, step, b + at, stride, k, stride - at, add);
    }
  }
}

/** The sums of neighbouring lanes: two from `x`, and then two from `y`. */
function pairSums(x: v128, y: v128): v128 {
  return plus(f32x4.shuffle(x, y, 0, 2, 4, 6), f32x4.shuffle(x, y, 1, 3, 5, 7));
}

/** The same for a B of one column, four rows at a time. `k` is a multiple of 4. */
export function columnProduct(c: usize, a: usize, b: usize, m: usize, k: usize, add: bool): void {
  const line = k << 2, last = a + (m - 1) * line;
  for (const end = c + (m << 2); c < end; c += 16, a += 4 * line) {
    const a1 = min(a + line, last), a2 = min(a1 + line, last), a3 = min(a2 + line, last);
    let s0 = splat(0), s1 = s0, s2 = s0, s3 = s0;
    for (let at: usize = 0; at < line; at += 16) {
      const w = get(b + at);
      s0 = madd(get(a + at), w, s0), s1 = madd(get(a1 + at), w, s1);
      s2 = madd(get(a2 + at), w, s2), s3 = madd(get(a3 + at), w, s3);
    }
    const sums = pairSums(pairSums(s0, s1), pairSums(s2, s3));
    putFirst(c, add ? plus(sums, get(c)) : sums, end - c);
  }
}
