// A matrix product for operands too large for the cache, in either precision. As in Goto and van de
// Geijn's design, blocks of both are first copied into the order in which a small tile reads them.

import { dot } from "./vectors";

const DEPTH_BYTES: usize = 1024, ROWS: usize = 256, COLUMNS: usize = 64;
const PACKED_A: usize = ROWS * DEPTH_BYTES, PACKED_B: usize = COLUMNS * DEPTH_BYTES;
/** The working memory of one product. */
export const PRODUCT_BYTES: usize = PACKED_A + PACKED_B + 128;

/** Four lines of floats, each contiguous, become four adjacent entries of each step. */
function packTransposed(from: usize, line: usize, to: usize, stride: usize, depth: usize): void {
  for (const end = from + (depth << 2); from < end; from += 16, to += stride << 2) {
    const a = v128.load(from), b = v128.load(from + line);
    const c = v128.load(from + 2 * line), d = v128.load(from + 3 * line);
    const ab0 = f32x4.shuffle(a, b, 0, 4, 1, 5), ab1 = f32x4.shuffle(a, b, 2, 6, 3, 7);
    const cd0 = f32x4.shuffle(c, d, 0, 4, 1, 5), cd1 = f32x4.shuffle(c, d, 2, 6, 3, 7);
    v128.store(to, f64x2.shuffle(ab0, cd0, 0, 2));
    v128.store(to + stride, f64x2.shuffle(ab0, cd0, 1, 3));
    v128.store(to + 2 * stride, f64x2.shuffle(ab1, cd1, 0, 2));
    v128.store(to + 3 * stride, f64x2.shuffle(ab1, cd1, 1, 3));
  }
}

/** Copies `count` lines into strips of `width`, padded with zeros. `line` and `step` are bytes. */
function pack<T>(
  from: usize,
  line: usize,
  step: usize,
  count: usize,
  depth: usize,
  width: usize,
  to: usize,
): void {
  const size = sizeof<T>(), stride = width * size, whole = count - count % width;
  let first: usize = 0;
  if (line == size) {
    for (let l: usize = 0; l < depth; l++) {
      let source = from + l * step, target = to + l * stride;
      for (const end = source + whole * size; source < end; source += stride) {
        v128.store(target, v128.load(source));
        if (stride > 16) v128.store(target, v128.load(source, 16), 16);
        target += depth * stride;
      }
    }
    first = whole;
  } else if (size == 4 && step == 4 && depth % 4 == 0) {
    for (; first < whole; first += 4) {
      const target = to + first / width * depth * stride + first % width * size;
      packTransposed(from + first * line, line, target, stride, depth);
    }
  }
  for (let i = first, end = (count + width - 1) / width * width; i < end; i++) {
    let source = from + i * line, target = to + i / width * depth * stride + i % width * size;
    for (let l: usize = 0; l < depth; l++, source += step, target += stride) {
      store<T>(target, i < count ? load<T>(source) : <T> 0);
    }
  }
}

function addPair<T>(address: usize, factor: v128, left: v128, right: v128): void {
  v128.store(address, v128.relaxed_madd<T>(factor, left, v128.load(address)));
  v128.store(address, v128.relaxed_madd<T>(factor, right, v128.load(address, 16)), 16);
}

/** Adds to four rows of two vectors. */
function tile<T>(a: usize, b: usize, depth: usize, factor: T, c: usize, stride: usize): void {
  let s0 = f32x4.splat(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
  const single = sizeof<T>() == 4;
  for (const end = b + (depth << 5); b < end; a += 4 * sizeof<T>(), b += 32) {
    const right = v128.load(b, 16), left = v128.load(b);
    const y = single ? v128.load(a) : v128.load(a, 16), x = single ? y : v128.load(a);
    const x0 = single ? f32x4.shuffle(x, x, 0, 0, 0, 0) : f32x4.shuffle(x, x, 0, 1, 0, 1);
    s0 = v128.relaxed_madd<T>(x0, left, s0);
    t0 = v128.relaxed_madd<T>(x0, right, t0);
    const x1 = single ? f32x4.shuffle(x, x, 1, 1, 1, 1) : f32x4.shuffle(x, x, 2, 3, 2, 3);
    s1 = v128.relaxed_madd<T>(x1, left, s1);
    t1 = v128.relaxed_madd<T>(x1, right, t1);
    const x2 = single ? f32x4.shuffle(y, y, 2, 2, 2, 2) : f32x4.shuffle(y, y, 0, 1, 0, 1);
    s2 = v128.relaxed_madd<T>(x2, left, s2);
    t2 = v128.relaxed_madd<T>(x2, right, t2);
    const x3 = single ? f32x4.shuffle(y, y, 3, 3, 3, 3) : f32x4.shuffle(y, y, 2, 3, 2, 3);
    s3 = v128.relaxed_madd<T>(x3, left, s3);
    t3 = v128.relaxed_madd<T>(x3, right, t3);
  }
  const factors = v128.splat<T>(factor);
  addPair<T>(c, factors, s0, t0);
  addPair<T>(c + stride, factors, s1, t1);
  addPair<T>(c + 2 * stride, factors, s2, t2);
  addPair<T>(c + 3 * stride, factors, s3, t3);
}

function addBlock<T extends number>(
  c: usize,
  stride: usize,
  rows: usize,
  columns: usize,
  depth: usize,
  factor: T,
  scratch: usize,
): void {
  const size = sizeof<T>(), width: usize = 32 / size, spare = scratch + PACKED_A + PACKED_B;
  for (let j: usize = 0; j < columns; j += width) {
    for (let i: usize = 0; i < rows; i += 4) {
      const out = c + i * stride + j * size, inside = i + 4 <= rows && j + width <= columns;
      if (!inside) memory.fill(spare, 0, 128);
      const a = scratch + i * depth * size, b = scratch + PACKED_A + j * depth * size;
      tile<T>(a, b, depth, factor, inside ? out : spare, inside ? stride : 32);
      if (inside) continue;
      for (let row: usize = 0; row < min<usize>(4, rows - i); row++) {
        for (let at: usize = 0; at < min(width, columns - j) * size; at += size) {
          const entry = out + row * stride + at;
          store<T>(entry, load<T>(entry) + load<T>(spare + row * 32 + at));
        }
      }
    }
  }
}

/**
 * C += factor A B', where C is m x n and the sum has k terms. An operand's `line` is the bytes
 * between its rows, and its `step` between terms, so either may be stored transposed.
 */
export function addProduct<T extends number>(
  c: usize,
  stride: usize,
  a: usize,
  aLine: usize,
  aStep: usize,
  b: usize,
  bLine: usize,
  bStep: usize,
  m: usize,
  n: usize,
  k: usize,
  factor: T,
  scratch: usize,
): void {
  const size = sizeof<T>();
  if (m < 4 && aStep == size && bStep == size) {
    for (let j: usize = 0; j < n; j++) {
      for (let i: usize = 0; i < m; i++) {
        const entry = c + i * stride + j * size;
        store<T>(entry, load<T>(entry) + factor * dot<T>(a + i * aLine, b + j * bLine, k * size));
      }
    }
    return;
  }
  for (let i: usize = 0; i < m; i += ROWS) {
    for (let l: usize = 0; l < k; l += DEPTH_BYTES / size) {
      const rows = min(ROWS, m - i), depth = min(DEPTH_BYTES / size, k - l);
      pack<T>(a + i * aLine + l * aStep, aLine, aStep, rows, depth, 4, scratch);
      for (let j: usize = 0; j < n; j += COLUMNS) {
        const columns = min(COLUMNS, n - j), from = b + j * bLine + l * bStep;
        pack<T>(from, bLine, bStep, columns, depth, 32 / size, scratch + PACKED_A);
        addBlock<T>(c + i * stride + j * size, stride, rows, columns, depth, factor, scratch);
      }
    }
  }
}
