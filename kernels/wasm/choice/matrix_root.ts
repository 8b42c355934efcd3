// The symmetric root of a positive definite matrix, by cyclic Jacobi rotations, and its reverse.

import { add, at, below, choose, clear, div, either, fma, fnma, get, larger } from "./lanes";
import { magnitude, MATRIX_BYTES, mul, neg, put, reciprocal, root, smaller, splat } from "./lanes";
import { square, sub, times, VECTOR_BYTES } from "./lanes";

const MOST_SWEEPS = 30;
/** Of a matrix whose eigenvalues average one. Anything smaller is rounding. */
const NEGLIGIBLE: f64 = 1e-16, SMALLEST_EIGENVALUE: f64 = 1e-14;

/** One a row. */
const EIGENVECTORS = memory.data(MATRIX_BYTES, 16);
const ROOTS = memory.data(VECTOR_BYTES, 16);
const PRODUCT = memory.data(MATRIX_BYTES, 16);

/** Zeroes entry (p, q) in the `active` lanes, and leaves the others as they are. */
function rotate(n: i32, matrix: usize, p: i32, q: i32, active: v128): void {
  const one = splat(1), entry = get(matrix, p * n + q);
  const first = get(matrix, p * n + p), second = get(matrix, q * n + q);
  const half = times(0.5, sub(second, first)), radius = root(fma(half, half, square(entry)));
  const away = add(half, choose(below(half, splat(0)), neg(radius), radius));
  const tangent = v128.and(active, div(entry, away));
  const cosine = reciprocal(root(fma(tangent, tangent, one))), sine = mul(tangent, cosine);
  const upper = at(matrix, p * n), lower = at(matrix, q * n);
  const left = at(EIGENVECTORS, p * n), right = at(EIGENVECTORS, q * n);
  for (let k = 0; k < n; k++) {
    const a = get(upper, k), b = get(lower, k), u = get(left, k), v = get(right, k);
    put(upper, k, fnma(sine, b, mul(cosine, a)));
    put(lower, k, fma(sine, a, mul(cosine, b)));
    put(left, k, fnma(sine, v, mul(cosine, u)));
    put(right, k, fma(sine, u, mul(cosine, v)));
  }
  put(upper, p, fnma(tangent, entry, first));
  put(lower, q, fma(tangent, entry, second));
  put(upper, q, v128.andnot(entry, active));
  put(lower, p, v128.andnot(entry, active));
  for (let k = 0; k < n; k++) {
    put(matrix, k * n + p, get(upper, k));
    put(matrix, k * n + q, get(lower, k));
  }
}

/** Replaces the symmetric X by V X V', or by V' X V if `back`, where V is `EIGENVECTORS`. */
function changeBasis(n: i32, matrix: usize, back: bool): void {
  const across = back ? 1 : n, along = back ? n : 1;
  for (let pass = 0; pass < 2; pass++) {
    const source = pass ? PRODUCT : matrix;
    for (let i = 0; i < n; i++) {
      for (let j = pass ? i : 0; j < n; j++) {
        let sum = splat(0);
        for (let k = 0; k < n; k++) {
          sum = fma(get(EIGENVECTORS, i * across + k * along), get(source, j * n + k), sum);
        }
        put(pass ? matrix : PRODUCT, i * n + j, sum);
        if (pass) put(matrix, j * n + i, sum);
      }
    }
  }
}

/** Replaces an n x n matrix, whose eigenvalues average one, by its root. Returns the least of them. */
export function takeRoot(n: i32, matrix: usize): v128 {
  clear(EIGENVECTORS, n * n);
  for (let i = 0; i < n; i++) put(EIGENVECTORS, i * n + i, splat(1));
  for (let sweep = 0, moved = true; moved && sweep < MOST_SWEEPS; sweep++) {
    moved = false;
    for (let p = 0; p < n; p++) {
      for (let q = p + 1; q < n; q++) {
        const active = below(splat(NEGLIGIBLE), magnitude(get(matrix, p * n + q)));
        if (!either(active)) continue;
        rotate(n, matrix, p, q, active);
        moved = true;
      }
    }
  }
  let least = splat(1);
  for (let i = 0; i < n; i++) {
    const eigenvalue = larger(splat(SMALLEST_EIGENVALUE), get(matrix, i * n + i));
    least = smaller(least, eigenvalue);
    put(ROOTS, i, root(eigenvalue));
    clear(at(matrix, i * n), n);
    put(matrix, i * n + i, get(ROOTS, i));
  }
  changeBasis(n, matrix, true);
  return least;
}

/** Takes a symmetric adjoint of the last root, in place, to that of its square. */
export function reverseRoot(n: i32, bar: usize): void {
  changeBasis(n, bar, false);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      put(bar, i * n + j, div(get(bar, i * n + j), add(get(ROOTS, i), get(ROOTS, j))));
    }
  }
  changeBasis(n, bar, true);
}
