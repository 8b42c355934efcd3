import { madd } from "./lanes";

/** Four rows by eight columns. `step` and `stride` are the bytes between terms of A and of B. */
function tile(
  a0: usize,
  a1: usize,
  a2: usize,
  a3: usize,
  step: usize,
  b: usize,
  second: usize,
  stride: usize,
  depth: usize,
  c0: usize,
  c1: usize,
  c2: usize,
  c3: usize,
): void {
  let s0 = f32x4.splat(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
  for (let offset: usize = 0, end = b + depth * stride; b < end; offset += step, b += stride) {
    const left = v128.load(b), right = v128.load(b + second);
    const x0 = v128.load32_splat(a0 + offset), x1 = v128.load32_splat(a1 + offset);
    const x2 = v128.load32_splat(a2 + offset), x3 = v128.load32_splat(a3 + offset);
    s0 = madd(x0, left, s0);
    t0 = madd(x0, right, t0);
    s1 = madd(x1, left, s1);
    t1 = madd(x1, right, t1);
    s2 = madd(x2, left, s2);
    t2 = madd(x2, right, t2);
    s3 = madd(x3, left, s3);
    t3 = madd(x3, right, t3);
  }
  v128.store(c0, s0);
  v128.store(c0 + second, t0);
  v128.store(c1, s1);
  v128.store(c1 + second, t1);
  v128.store(c2, s2);
  v128.store(c2 + second, t2);
  v128.store(c3, s3);
  v128.store(c3 + second, t3);
}

/** Tiles at an edge overlap their neighbours, and so write some entries twice. */
function wideProduct(
  a: usize,
  rowStep: usize,
  step: usize,
  b: usize,
  c: usize,
  m: usize,
  k: usize,
  n: usize,
): void {
  const stride = n << 2, lastColumn = stride - 16;
  for (let i: usize = 0; i < m; i += 4) {
    const i1 = min(i + 1, m - 1), i2 = min(i + 2, m - 1), i3 = min(i + 3, m - 1);
    for (let column: usize = 0; column < stride; column += 32) {
      const left = min(column, lastColumn), second = min(column + 16, lastColumn) - left;
      const out = c + left;
      // deno-fmt-ignore
      tile(
        a + i * rowStep, a + i1 * rowStep, a + i2 * rowStep, a + i3 * rowStep, step,
        b + left, second, stride, k,
        out + i * stride, out + i1 * stride, out + i2 * stride, out + i3 * stride,
      );
    }
  }
}

/**
 * For A stored transposed, with at least four rows and eight columns in the result. One load then
 * serves four rows, and where the runtime checks the bounds of each load that is 1.6 times as fast.
 */
function transposedProduct(a: usize, b: usize, c: usize, m: usize, k: usize, n: usize): void {
  const step = m << 2, stride = n << 2;
  for (let row: usize = 0; row < m; row += 4) {
    for (let column: usize = 0; column < n; column += 8) {
      const i = min(row, m - 4), j = min(column, n - 8) << 2;
      let s0 = f32x4.splat(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
      for (let p = a + (i << 2), q = b + j, end = q + k * stride; q < end; p += step, q += stride) {
        const right = v128.load(q, 16), left = v128.load(q), x = v128.load(p);
        const x0 = f32x4.shuffle(x, x, 0, 0, 0, 0), x1 = f32x4.shuffle(x, x, 1, 1, 1, 1);
        s0 = madd(x0, left, s0);
        t0 = madd(x0, right, t0);
        s1 = madd(x1, left, s1);
        t1 = madd(x1, right, t1);
        const x2 = f32x4.shuffle(x, x, 2, 2, 2, 2), x3 = f32x4.shuffle(x, x, 3, 3, 3, 3);
        s2 = madd(x2, left, s2);
        t2 = madd(x2, right, t2);
        s3 = madd(x3, left, s3);
        t3 = madd(x3, right, t3);
      }
      const out = c + i * stride + j;
      storePair(out, s0, t0);
      storePair(out + stride, s1, t1);
      storePair(out + 2 * stride, s2, t2);
      storePair(out + 3 * stride, s3, t3);
    }
  }
}

function storePair(address: usize, left: v128, right: v128): void {
  v128.store(address, left);
  v128.store(address, right, 16);
}

function narrowProduct(
  a: usize,
  rowStep: usize,
  step: usize,
  b: usize,
  c: usize,
  m: usize,
  k: usize,
  n: usize,
): void {
  for (let i: usize = 0; i < m; i++) {
    for (let j: usize = 0; j < n; j++) {
      let sum: f32 = 0;
      for (let l: usize = 0; l < k; l++) {
        sum += load<f32>(a + i * rowStep + l * step) * load<f32>(b + ((l * n + j) << 2));
      }
      store<f32>(c + ((i * n + j) << 2), sum);
    }
  }
}

/** `count` products of an m x k matrix, which may be stored transposed, and a k x n one. */
export function matmul(
  a: usize,
  b: usize,
  c: usize,
  count: usize,
  m: usize,
  k: usize,
  n: usize,
  transposed: bool,
): void {
  const rowStep: usize = transposed ? 4 : k << 2, step: usize = transposed ? m << 2 : 4;
  for (; count > 0; count--, a += (m * k) << 2, b += (k * n) << 2, c += (m * n) << 2) {
    if (transposed && m >= 4 && n >= 8) transposedProduct(a, b, c, m, k, n);
    else if (n >= 4) wideProduct(a, rowStep, step, b, c, m, k, n);
    else narrowProduct(a, rowStep, step, b, c, m, k, n);
  }
}

function transposeTile(from: usize, inStride: usize, to: usize, outStride: usize): void {
  const a = v128.load(from), b = v128.load(from + inStride);
  const c = v128.load(from + 2 * inStride), d = v128.load(from + 3 * inStride);
  const ab0 = f32x4.shuffle(a, b, 0, 4, 1, 5), ab1 = f32x4.shuffle(a, b, 2, 6, 3, 7);
  const cd0 = f32x4.shuffle(c, d, 0, 4, 1, 5), cd1 = f32x4.shuffle(c, d, 2, 6, 3, 7);
  v128.store(to, f64x2.shuffle(ab0, cd0, 0, 2));
  v128.store(to + outStride, f64x2.shuffle(ab0, cd0, 1, 3));
  v128.store(to + 2 * outStride, f64x2.shuffle(ab1, cd1, 0, 2));
  v128.store(to + 3 * outStride, f64x2.shuffle(ab1, cd1, 1, 3));
}

/** Transposes `count` matrices of m x n. */
export function transpose(input: usize, out: usize, count: usize, m: usize, n: usize): void {
  const tiled = m >= 4 && n >= 4, step: usize = tiled ? 4 : 1;
  for (; count > 0; count--, input += (m * n) << 2, out += (m * n) << 2) {
    for (let row: usize = 0; row < m; row += step) {
      for (let column: usize = 0; column < n; column += step) {
        const i = min(row, m - step), j = min(column, n - step);
        const from = input + ((i * n + j) << 2), to = out + ((j * m + i) << 2);
        if (tiled) transposeTile(from, n << 2, to, m << 2);
        else store<f32>(to, load<f32>(from));
      }
    }
  }
}

/** The column sums of `count` matrices of m x n, where n is at least four. */
export function sumColumns(input: usize, out: usize, count: usize, m: usize, n: usize): void {
  const stride = n << 2;
  for (; count > 0; count--, input += m * stride, out += stride) {
    for (let column: usize = 0; column < stride; column += 16) {
      const offset = min(column, stride - 16);
      let sum = f32x4.splat(0);
      for (let i: usize = 0; i < m; i++) {
        sum = f32x4.add(sum, v128.load(input + i * stride + offset));
      }
      v128.store(out + offset, sum);
    }
  }
}

/** Copies `width` columns, a multiple of four, between matrices with rows of different lengths. */
export function copyColumns(
  input: usize,
  out: usize,
  rows: usize,
  width: usize,
  inputWidth: usize,
  inputColumn: usize,
  outWidth: usize,
  outColumn: usize,
): void {
  input += inputColumn << 2;
  out += outColumn << 2;
  for (; rows > 0; rows--, input += inputWidth << 2, out += outWidth << 2) {
    for (let at: usize = 0; at < width << 2; at += 16) v128.store(out + at, v128.load(input + at));
  }
}

/** Adds to, or multiplies, every row of each m x n matrix by that matrix's own row of `rows`. */
export function broadcastRows(
  input: usize,
  rows: usize,
  out: usize,
  count: usize,
  m: usize,
  n: usize,
  multiply: bool,
): void {
  const stride = n << 2;
  for (; count > 0; count--, rows += stride, input += m * stride, out += m * stride) {
    for (let column: usize = 0; column < stride; column += 16) {
      const row = v128.load(rows + column);
      for (let at = column; at < m * stride; at += stride) {
        const x = v128.load(input + at);
        v128.store(out + at, multiply ? f32x4.mul(x, row) : f32x4.add(x, row));
      }
    }
  }
}
