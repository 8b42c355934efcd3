// Maps that move whole blocks of channels. None writes past its output. Lengths are in floats.

import { addScaled, total } from "../dense/vectors";
import { add as plus, get, madd, mul, put, splat } from "../flow/lanes";
import { putFirst } from "./partial";

/** A term is a block of `a`, a block of `b` and a factor. */
const TERM_BYTES: usize = 12;
const RUN: usize = 8;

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

/** `sumTerms` for one term of a bilinear map, in every repeat. `bytes` is a multiple of 64. */
function multiplyBlocks(
  out: usize,
  x: usize,
  y: usize,
  factor: v128,
  repeats: usize,
  bytes: usize,
  outStep: usize,
  xStep: usize,
  yStep: usize,
): void {
  for (; repeats > 0; repeats--, out += outStep, x += xStep, y += yStep) {
    for (let at: usize = 0; at < bytes; at += 64) {
      const to = out + at, left = x + at, right = y + at;
      put(to, mul(mul(factor, get(right)), get(left)));
      put(to + 16, mul(mul(factor, get(right + 16)), get(left + 16)));
      put(to + 32, mul(mul(factor, get(right + 32)), get(left + 32)));
      put(to + 48, mul(mul(factor, get(right + 48)), get(left + 48)));
    }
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
  const outStep = outBlocks * bytes, aStep = aBlocks * bytes, bStep = bBlocks * bytes;
  if (bBlocks == 0) b = 0;
  // A few repeats at a time, so that their operands stay in the cache from one block to the next.
  for (let left = repeats; left > 0; out += RUN * outStep, a += RUN * aStep, b += RUN * bStep) {
    const run = min(left, RUN);
    left -= run;
    for (let entry = table, block = out; entry < last; entry += 4, block += bytes) {
      const first = table + load<usize>(entry), end = table + load<usize>(entry, 4);
      if (add && first == end) continue;
      if (b && !add && end - first == TERM_BYTES && (bytes & 63) == 0) {
        const x = a + load<usize>(first) * bytes, y = b + load<usize>(first, 4) * bytes;
        multiplyBlocks(block, x, y, v128.load32_splat(first, 8), run, bytes, outStep, aStep, bStep);
      } else if (!b && length == 1) {
        for (let i: usize = 0, to = block, x = a; i < run; i++, to += outStep, x += aStep) {
          let sum = add ? load<f32>(to) : 0;
          for (let term = first; term < end; term += TERM_BYTES) {
            sum += load<f32>(term, 8) * load<f32>(x + (load<usize>(term) << 2));
          }
          store<f32>(to, sum);
        }
      } else {
        for (let i: usize = 0; i < run; i++) {
          sumTerms(block + i * outStep, a + i * aStep, b + i * bStep, first, end, bytes, add);
        }
      }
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
    const end = x + count * bytes;
    if (inner == 1) {
      let sum = splat(0);
      for (; x + 16 <= end; x += 16) sum = plus(sum, get(x));
      store<f32>(out, load<f32>(out) + factor * total<f32>(sum));
    }
    for (; x < end; x += bytes) addScaled<f32>(out, factor, x, bytes);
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
        let at: usize = 0;
        for (; at + 64 <= bytes; at += 64) {
          const to = out + at, from = x + at;
          put(to, mul(factors, get(from))), put(to + 16, mul(factors, get(from + 16)));
          put(to + 32, mul(factors, get(from + 32))), put(to + 48, mul(factors, get(from + 48)));
        }
        for (; at < bytes; at += 16) putFirst(out + at, mul(factors, get(x + at)), bytes - at);
      }
    }
  }
}
