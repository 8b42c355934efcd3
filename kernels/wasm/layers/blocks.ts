// Maps that move whole blocks of channels. None writes past its output. Lengths are in floats.

import { addScaled } from "../dense/vectors";
import { get, madd, mul, put, splat } from "../flow/lanes";
import { putFirst } from "./partial";

/** A term is a block of `a`, a block of `b` and a factor. */
const TERM_BYTES: usize = 12;

/** One block of the result, from the terms between `first` and `end`. For a linear map, `b` is zero. */
function sumTerms(
  out: usize,
  a: usize,
  b: usize,
  first: usize,
  end: usize,
  bytes: usize,
  add: bool,
): void {
  let at: usize = 0;
  for (; at + 64 <= bytes; at += 64) {
    const to = out + at;
    let s0 = splat(0), s1 = s0, s2 = s0, s3 = s0;
    if (add) s0 = get(to), s1 = get(to + 16), s2 = get(to + 32), s3 = get(to + 48);
    for (let term = first; term < end; term += TERM_BYTES) {
      const x = a + load<usize>(term) * bytes + at, factor = v128.load32_splat(term, 8);
      if (b) {
        const y = b + load<usize>(term, 4) * bytes + at;
        s0 = madd(mul(factor, get(y)), get(x), s0);
        s1 = madd(mul(factor, get(y + 16)), get(x + 16), s1);
        s2 = madd(mul(factor, get(y + 32)), get(x + 32), s2);
        s3 = madd(mul(factor, get(y + 48)), get(x + 48), s3);
      } else {
        s0 = madd(factor, get(x), s0), s1 = madd(factor, get(x + 16), s1);
        s2 = madd(factor, get(x + 32), s2), s3 = madd(factor, get(x + 48), s3);
      }
    }
    put(to, s0), put(to + 16, s1), put(to + 32, s2), put(to + 48, s3);
  }
  for (; at < bytes; at += 16) {
    let sum = add ? get(out + at) : splat(0);
    for (let term = first; term < end; term += TERM_BYTES) {
      let factor = v128.load32_splat(term, 8);
      if (b) factor = mul(factor, get(b + load<usize>(term, 4) * bytes + at));
      sum = madd(factor, get(a + load<usize>(term) * bytes + at), sum);
    }
    putFirst(out + at, sum, bytes - at);
  }
}

/** `table` has where each block's terms start, in bytes from itself, and then the terms. */
export function mapBlocks(
  out: usize,
  a: usize,
  b: usize,
  table: usize,
  repeats: usize,
  length: usize,
  outBlocks: usize,
  aBlocks: usize,
  bBlocks: usize,
  add: bool,
): void {
  const bytes = length << 2, last = table + (outBlocks << 2);
  if (bBlocks == 0) b = 0;
  for (; repeats > 0; repeats--, a += aBlocks * bytes, b += bBlocks * bytes) {
    for (let entry = table; entry < last; entry += 4, out += bytes) {
      sumTerms(out, a, b, table + load<usize>(entry), table + load<usize>(entry, 4), bytes, add);
    }
  }
}

/** From outer x count x inner to outer x inner. */
export function sumAlong(
  out: usize,
  x: usize,
  outer: usize,
  count: usize,
  inner: usize,
  add: bool,
  factor: f32,
): void {
  const bytes = inner << 2;
  if (!add) memory.fill(out, 0, outer * bytes);
  for (; outer > 0; outer--, out += bytes) {
    for (const end = x + count * bytes; x < end; x += bytes) addScaled<f32>(out, factor, x, bytes);
  }
}

/** The transpose of `sumAlong`. */
export function spreadAlong(
  out: usize,
  x: usize,
  outer: usize,
  count: usize,
  inner: usize,
  add: bool,
  factor: f32,
): void {
  const bytes = inner << 2, factors = splat(factor);
  for (; outer > 0; outer--, x += bytes) {
    for (const end = out + count * bytes; out < end; out += bytes) {
      if (add) addScaled<f32>(out, factor, x, bytes);
      else {
        for (let at: usize = 0; at < bytes; at += 16) {
          putFirst(out + at, mul(factors, get(x + at)), bytes - at);
        }
      }
    }
  }
}
