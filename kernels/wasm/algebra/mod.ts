// Large dense matrices in double precision, by rows. src/numeric/algebra.ts is the only caller.

import { addProduct, PRODUCT_BYTES } from "../dense/product";
import { addScaled, dot } from "../dense/vectors";

export { eigen } from "./eigen";

const SCRATCH = memory.data(<i32> PRODUCT_BYTES, 64), PANEL: usize = 64;

export function heapStart(): usize {
  return __heap_base;
}

export function product(
  out: usize,
  a: usize,
  b: usize,
  m: usize,
  n: usize,
  k: usize,
  transposeA: bool,
  transposeB: bool,
): void {
  const aLine: usize = transposeA ? 8 : k << 3, aStep: usize = transposeA ? m << 3 : 8;
  const bLine: usize = transposeB ? k << 3 : 8, bStep: usize = transposeB ? 8 : n << 3;
  memory.fill(out, 0, m * n << 3);
  addProduct<f64>(out, n << 3, a, aLine, aStep, b, bLine, bStep, m, n, k, 1, SCRATCH);
}

/** In place, a panel of columns at a time. False if the matrix is not positive definite. */
export function cholesky(matrix: usize, n: usize): bool {
  const stride = n << 3;
  for (let first: usize = 0; first < n; first += PANEL) {
    const width = min(PANEL, n - first),
      rows = matrix + first * stride,
      corner = rows + (first << 3);
    addProduct<f64>(
      corner,
      stride,
      rows,
      stride,
      8,
      rows,
      stride,
      8,
      n - first,
      width,
      first,
      -1,
      SCRATCH,
    );
    for (let i: usize = 0; i < n - first; i++) {
      const row = corner + i * stride;
      for (let j: usize = 0; j < min(i + 1, width); j++) {
        const other = corner + j * stride,
          at = j << 3,
          rest = load<f64>(row + at) - dot<f64>(row, other, at);
        if (i == j && !(rest > 0)) return false;
        store<f64>(row + at, i == j ? sqrt(rest) : rest / load<f64>(other + at));
      }
      if (i < width) memory.fill(row + ((i + 1) << 3), 0, (n - first - i - 1) << 3);
    }
  }
  return true;
}

/** In place, divides the n x `columns` matrix on the left by a lower factor, or by its transpose. */
export function divide(
  factor: usize,
  matrix: usize,
  n: usize,
  columns: usize,
  transposed: bool,
): void {
  const bytes = columns << 3,
    line: usize = transposed ? 8 : n << 3,
    step: usize = transposed ? n << 3 : 8;
  for (let done: usize = 0; done < n; done += PANEL) {
    const count = min(PANEL, n - done), first = transposed ? n - done - count : done;
    const solved: usize = transposed ? n - done : 0, known = factor + first * line + solved * step;
    // deno-fmt-ignore
    addProduct<f64>(
      matrix + first * bytes, bytes, known, line, step, matrix + solved * bytes, 8, bytes,
      count, columns, done, -1, SCRATCH,
    );
    for (let turn: usize = 0; turn < count; turn++) {
      const i = first + (transposed ? count - 1 - turn : turn), row = matrix + i * bytes;
      for (let j = transposed ? i + 1 : first, end = j + turn; j < end; j++) {
        addScaled<f64>(row, -load<f64>(factor + i * line + j * step), matrix + j * bytes, bytes);
      }
      const pivot = load<f64>(factor + i * (line + step));
      for (let at = row; at < row + bytes; at += 8) store<f64>(at, load<f64>(at) / pivot);
    }
  }
}
