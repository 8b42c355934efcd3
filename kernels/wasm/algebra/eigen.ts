// Eigenpairs of a symmetric matrix: Householder reflections to a tridiagonal, and then implicit QR
// steps with Wilkinson's shift (Golub and Van Loan, 8.3). Vectors are rows, so all loops run along memory.

import { addScaled, dot } from "../dense/vectors";

function get(array: usize, i: usize): f64 {
  return load<f64>(array + (i << 3));
}

function set(array: usize, i: usize, value: f64): void {
  store<f64>(array + (i << 3), value);
}

/** Leaves in each row, past the diagonal, a vector v whose reflection is I - v v'. */
function tridiagonalize(
  matrix: usize,
  n: usize,
  diagonal: usize,
  beside: usize,
  work: usize,
): void {
  const stride = n << 3;
  for (let k: usize = 0; k < n; k++) {
    const v = matrix + k * stride + ((k + 1) << 3), rest = n - k - 1, bytes = rest << 3;
    set(diagonal, k, load<f64>(v - 8));
    if (rest == 0) break;
    const norm = copysign<f64>(sqrt(dot<f64>(v, v, bytes)), get(v, 0));
    set(beside, k, -norm);
    if (abs(norm) < 1e-140) continue;
    set(v, 0, get(v, 0) + norm);
    const scale = 1 / sqrt(norm * get(v, 0));
    for (let i: usize = 0; i < rest; i++) set(v, i, scale * get(v, i));
    for (let i: usize = 0; i < rest; i++) set(work, i, dot<f64>(v + (i + 1) * stride, v, bytes));
    addScaled<f64>(work, -0.5 * dot<f64>(work, v, bytes), v, bytes);
    for (let i: usize = 0; i < rest; i++) {
      addScaled<f64>(v + (i + 1) * stride, -get(v, i), work, bytes);
      addScaled<f64>(v + (i + 1) * stride, -get(work, i), v, bytes);
    }
  }
}

function gatherReflections(matrix: usize, n: usize, vectors: usize): void {
  memory.fill(vectors, 0, n * n << 3);
  for (let i: usize = 0; i < n; i++) {
    set(vectors, i * (n + 1), 1);
    for (let k = i; k > 0; k--) {
      const v = matrix + (((k - 1) * n + k) << 3),
        row = vectors + ((i * n + k) << 3),
        bytes = (n - k) << 3;
      addScaled<f64>(row, -dot<f64>(row, v, bytes), v, bytes);
    }
  }
}

/** Turns a row and the next. */
function turn(row: usize, bytes: usize, cosine: f64, sine: f64): void {
  const c = f64x2.splat(cosine), s = f64x2.splat(sine), end = row + bytes;
  for (; row + 16 <= end; row += 16) {
    const x = v128.load(row), y = v128.load(row + bytes);
    v128.store(row, f64x2.relaxed_madd(c, x, f64x2.mul(s, y)));
    v128.store(row + bytes, f64x2.relaxed_nmadd(s, x, f64x2.mul(c, y)));
  }
  if (row == end) return;
  const x = load<f64>(row), y = load<f64>(row + bytes);
  store<f64>(row, cosine * x + sine * y);
  store<f64>(row + bytes, cosine * y - sine * x);
}

/** One shifted step, which chases a bulge from `first` down to `last`. */
function chase(
  diagonal: usize,
  beside: usize,
  first: usize,
  last: usize,
  vectors: usize,
  n: usize,
): void {
  const link = get(beside, last - 1), half = (get(diagonal, last - 1) - get(diagonal, last)) / 2;
  const shift = get(diagonal, last) -
    link * link / (half + copysign<f64>(Math.hypot(half, link), half));
  let x = get(diagonal, first) - shift, bulge = get(beside, first);
  for (let k = first; k < last; k++) {
    const length = Math.hypot(x, bulge),
      c = length > 0 ? x / length : 1,
      s = length > 0 ? bulge / length : 0;
    if (k > first) set(beside, k - 1, length);
    const p = get(diagonal, k), q = get(diagonal, k + 1), e = get(beside, k);
    const moved = s * (s * (q - p) + 2 * c * e);
    set(diagonal, k, p + moved);
    set(diagonal, k + 1, q - moved);
    set(beside, k, x = c * s * (q - p) + (c * c - s * s) * e);
    if (k + 1 < last) {
      bulge = s * get(beside, k + 1);
      set(beside, k + 1, c * get(beside, k + 1));
    }
    turn(vectors + (k * n << 3), n << 3, c, s);
  }
}

/** Destroys the matrix. `work` has room for 2 n numbers. The pairs come in no order. */
export function eigen(matrix: usize, n: usize, values: usize, vectors: usize, work: usize): bool {
  const beside = work + (n << 3), negligible = 1e-16 * sqrt(dot<f64>(matrix, matrix, n * n << 3));
  tridiagonalize(matrix, n, values, beside, work);
  gatherReflections(matrix, n, vectors);
  for (let last = n - 1, steps: usize = 0; last > 0;) {
    let first = last;
    while (first > 0 && !(abs(get(beside, first - 1)) <= negligible)) first--;
    if (first == last) last--;
    else if (++steps > 30 * n) return false;
    else chase(values, beside, first, last, vectors, n);
  }
  return true;
}
