/** Small dense matrices, as arrays of rows. */
import { EigenvalueDecomposition } from "ml-matrix";

export type Vector = ArrayLike<number>;
export type Rows = number[][];

export function tabulate(
  rows: number,
  columns: number,
  entry: (i: number, j: number) => number,
): Rows {
  return Array.from(
    { length: rows },
    (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)),
  );
}

export function dot(a: Vector, b: Vector): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function times(matrix: Rows, vector: Vector): number[] {
  return matrix.map((row) => dot(row, vector));
}

/** The sum of `rows`, each times its weight. `length` is theirs. */
export function combine(rows: Vector[], weights: Vector, length: number): number[] {
  const sum = new Array<number>(length).fill(0);
  rows.forEach((row, i) => {
    for (let j = 0; j < length; j++) sum[j] += weights[i] * row[j];
  });
  return sum;
}

/** A B', where both are given by their rows. */
export function timesTransposed(a: Rows, b: Rows): Rows {
  return a.map((row) => times(b, row));
}

/** Of a symmetric matrix, from the smallest value to the largest. */
export function eigenpairs(matrix: Rows): { value: number; vector: number[] }[] {
  if (matrix.length === 0) return [];
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(matrix, {
    assumeSymmetric: true,
  });
  return realEigenvalues.map((value, i) => ({ value, vector: eigenvectorMatrix.getColumn(i) }));
}

export function correlationsOf(covariance: Rows): Rows {
  return covariance.map((row, i) =>
    row.map((value, j) => i === j ? 1 : value / Math.sqrt(covariance[i][i] * covariance[j][j]) || 0)
  );
}

/** The lower triangle, row by row. */
export function packLower(matrix: Rows): number[] {
  return matrix.flatMap((row, i) => row.slice(0, i + 1));
}

/** The symmetric matrix whose lower triangle starts at `offset`. */
export function unpackLower(packed: Vector, size: number, offset = 0): Rows {
  return tabulate(size, size, (i, j) => packed[offset + triangle(Math.max(i, j)) + Math.min(i, j)]);
}

/** The number of entries in a lower triangle. */
export function triangle(size: number): number {
  return size * (size + 1) / 2;
}

/** A running sum of weighted outer products. */
export class OuterSum {
  readonly #packed: Float64Array;

  constructor(readonly size: number) {
    this.#packed = new Float64Array(triangle(size));
  }

  add(vector: Float64Array, weight: number): void {
    const packed = this.#packed;
    for (let i = 0, start = 0; i < this.size; start += ++i) {
      const factor = weight * vector[i];
      if (factor !== 0) { for (let j = 0; j <= i; j++) packed[start + j] += factor * vector[j]; }
    }
  }

  matrix(): Rows {
    return unpackLower(this.#packed, this.size);
  }
}
