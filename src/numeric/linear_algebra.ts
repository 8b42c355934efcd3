/** Small dense matrices, as arrays of rows. */
import { CholeskyDecomposition, EigenvalueDecomposition } from "ml-matrix";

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

/** The symmetric matrix with these eigenvectors, and `f` of these eigenvalues. */
export function fromEigenpairs(
  pairs: ReturnType<typeof eigenpairs>,
  f: (value: number) => number,
): Rows {
  const values = pairs.map(({ value }) => f(value)), { length } = pairs;
  return tabulate(
    length,
    length,
    (i, j) => pairs.reduce((sum, { vector }, k) => sum + values[k] * (vector[i] * vector[j]), 0),
  );
}

/** The lower triangular factor of a positive definite matrix. */
export function cholesky(matrix: Rows): Rows {
  return new CholeskyDecomposition(matrix).lowerTriangularMatrix.to2DArray();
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

/** A running sum of weighted outer products. It takes them four at a time, which is much faster. */
export class OuterSum {
  readonly #packed: Float64Array;
  /** The waiting vectors, interleaved, and their weights. */
  readonly #waiting: Float64Array;
  readonly #weights = new Float64Array(4);
  #count = 0;

  constructor(readonly size: number) {
    this.#packed = new Float64Array(triangle(size));
    this.#waiting = new Float64Array(4 * size);
  }

  add(vector: Float64Array, weight: number): void {
    for (let i = 0; i < this.size; i++) this.#waiting[4 * i + this.#count] = vector[i];
    this.#weights[this.#count++] = weight;
    if (this.#count === 4) this.#flush();
  }

  matrix(): Rows {
    this.#flush();
    return unpackLower(this.#packed, this.size);
  }

  #flush(): void {
    const packed = this.#packed, x = this.#waiting, w = this.#weights;
    for (let i = 0, next = 0; i < x.length; i += 4) {
      const a = w[0] * x[i], b = w[1] * x[i + 1], c = w[2] * x[i + 2], d = w[3] * x[i + 3];
      if (a === 0 && b === 0 && c === 0 && d === 0) next += i / 4 + 1;
      else {for (let j = 0; j <= i; j += 4) {
          packed[next++] += a * x[j] + b * x[j + 1] + (c * x[j + 2] + d * x[j + 3]);
        }}
    }
    w.fill(0);
    this.#count = 0;
  }
}
