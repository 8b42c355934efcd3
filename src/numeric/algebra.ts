/** Large dense matrices in double precision, on kernels/wasm/algebra. */
import { sum } from "./numbers.ts";
import type { Random } from "./random.ts";
import { WasmHeap } from "./wasm_heap.ts";

/** By rows. Methods that return one make a new one. */
export class Dense {
  constructor(
    readonly rows: number,
    readonly columns: number,
    readonly data: Float64Array = new Float64Array(rows * columns),
  ) {}

  static from(values: ArrayLike<number>, columns: number): Dense {
    return new Dense(values.length / columns, columns, new Float64Array(values));
  }

  /** One below the other. */
  static stack(parts: Dense[]): Dense {
    const whole = new Dense(parts.reduce((sum, { rows }) => sum + rows, 0), parts[0].columns);
    parts.reduce((at, { data }) => (whole.data.set(data, at), at + data.length), 0);
    return whole;
  }

  /** Side by side. */
  static join(parts: Dense[]): Dense {
    return Dense.stack(parts.map((part) => part.transposed())).transposed();
  }

  /** A view. */
  row(i: number): Float64Array {
    return this.data.subarray(i * this.columns, (i + 1) * this.columns);
  }

  firstRows(count: number): Dense {
    return new Dense(count, this.columns, this.data.slice(0, count * this.columns));
  }

  pick(rows: readonly number[]): Dense {
    const picked = new Dense(rows.length, this.columns);
    rows.forEach((from, to) => picked.row(to).set(this.row(from)));
    return picked;
  }

  /** Into equal blocks of columns. */
  split(count: number): Dense[] {
    const width = this.columns / count;
    return Array.from(
      { length: count },
      (_, part) =>
        new Dense(this.rows, width).map((_, i, j) =>
          this.data[i * this.columns + part * width + j]
        ),
    );
  }

  map(entry: (value: number, i: number, j: number) => number): Dense {
    const { rows, columns, data } = this, out = new Dense(rows, columns);
    for (let i = 0, at = 0; i < rows; i++) {
      for (let j = 0; j < columns; j++, at++) out.data[at] = entry(data[at], i, j);
    }
    return out;
  }

  plus({ data }: Dense, factor = 1): Dense {
    const sum = this.data.slice();
    for (let at = 0; at < sum.length; at++) sum[at] += factor * data[at];
    return new Dense(this.rows, this.columns, sum);
  }

  plusIdentity(factor: number): Dense {
    const sum = this.data.slice();
    for (let at = 0; at < sum.length; at += this.columns + 1) sum[at] += factor;
    return new Dense(this.rows, this.columns, sum);
  }

  transposed(): Dense {
    const { rows, columns, data } = this, out = new Dense(columns, rows);
    for (let i = 0, at = 0; i < rows; i++) {
      for (let j = 0; j < columns; j++) out.data[j * rows + i] = data[at++];
    }
    return out;
  }

  diagonal(): number[] {
    return Array.from({ length: this.rows }, (_, i) => this.data[i * (this.columns + 1)]);
  }

  /** Frobenius's. */
  norm(): number {
    return Math.sqrt(this.data.reduce((sum, x) => sum + x * x, 0));
  }
}

export interface Eigenpairs {
  /** From the largest. */
  values: number[];
  /** A row each. */
  vectors: Dense;
}

/** How many of the leading values hold `share` of `total`. */
export function rankFor(
  values: number[],
  share: number,
  total = sum(values),
): number {
  let rank = 0;
  for (
    let held = 0;
    rank < values.length && held < share * total && values[rank] > 1e-13 * values[0];
  ) {
    held += values[rank++];
  }
  return rank;
}

type Exports =
  & Record<
    "heapStart" | "product" | "cholesky" | "divide" | "eigen",
    (...words: number[]) => number
  >
  & { memory: WebAssembly.Memory };

/** Up to this order, finding every eigenpair is as quick as iterating for a few. */
const SMALL_ORDER = 512, POWER_STEPS = 4;

export class Algebra {
  readonly #kernel: Exports;

  constructor(module: WebAssembly.Module) {
    this.#kernel = new WebAssembly.Instance(module).exports as unknown as Exports;
  }

  /** A B */
  times(a: Dense, b: Dense): Dense {
    return this.#product(a, b, [a.rows, b.columns, a.columns, 0, 0]);
  }

  /** A B', the dot products of their rows. */
  inner(a: Dense, b: Dense): Dense {
    return this.#product(a, b, [a.rows, b.rows, a.columns, 0, 1]);
  }

  /** A' B, the sum of the outer products of their rows. */
  outer(a: Dense, b: Dense): Dense {
    return this.#product(a, b, [a.columns, b.columns, a.rows, 1, 0]);
  }

  /** The lower factor. */
  cholesky(matrix: Dense): Dense {
    const { addresses: [at], read } = this.#place(matrix);
    if (!this.#kernel.cholesky(at, matrix.rows)) {
      throw new RangeError("A matrix is not positive definite.");
    }
    return read(at, matrix.rows, matrix.rows);
  }

  /** Divides on the left by a lower factor, or by its transpose. */
  divide(factor: Dense, matrix: Dense, transposed = false): Dense {
    const { addresses, read } = this.#place(factor, matrix);
    this.#kernel.divide(...addresses, matrix.rows, matrix.columns, +transposed);
    return read(addresses[1], matrix.rows, matrix.columns);
  }

  /** Divides on the left by a positive definite matrix. */
  solve(system: Dense, matrix: Dense): Dense {
    const factor = this.cholesky(system);
    return this.divide(factor, this.divide(factor, matrix), true);
  }

  /** Rows that span the same space, which must be of full rank. The second pass mends rounding. */
  orthonormal(rows: Dense): Dense {
    const pass = (x: Dense, ridge: number) => {
      const gram = this.inner(x, x);
      return this.divide(
        this.cholesky(gram.plusIdentity(ridge * Math.max(0, ...gram.diagonal()))),
        x,
      );
    };
    return pass(pass(rows, 1e-13), 1e-15);
  }

  eigen(symmetric: Dense): Eigenpairs {
    const n = symmetric.rows,
      { addresses: [matrix, ...rest], read } = this.#place(symmetric, n, n * n, 2 * n);
    if (n > 0 && !this.#kernel.eigen(matrix, n, ...rest)) {
      throw new RangeError("A matrix is not finite.");
    }
    const values = read(rest[0], 1, n).data, found = read(rest[1], n, n);
    const order = [...values.keys()].sort((a, b) => values[b] - values[a]);
    return { values: order.map((i) => values[i]), vectors: found.pick(order) };
  }

  /** Of a positive semidefinite matrix: the pairs that hold `share` of its trace, up to `most`. */
  leadingEigen(matrix: Dense, share: number, most: number, random: Random): Eigenpairs {
    const n = matrix.rows, count = Math.ceil(1.1 * most) + 8;
    let pairs: Eigenpairs;
    if (n <= Math.max(SMALL_ORDER, 1.5 * count)) pairs = this.eigen(matrix);
    else {
      // Subspace iteration, and then Rayleigh and Ritz's projection.
      let basis = new Dense(count, n, random.normals(count * n));
      for (let step = 0; step < POWER_STEPS; step++) {
        basis = this.orthonormal(this.inner(basis, matrix));
      }
      const { values, vectors } = this.eigen(this.inner(this.inner(basis, matrix), basis));
      pairs = { values, vectors: this.times(vectors, basis) };
    }
    const rank = Math.min(
      most,
      rankFor(pairs.values, share, sum(matrix.diagonal())),
    );
    return { values: pairs.values.slice(0, rank), vectors: pairs.vectors.firstRows(rank) };
  }

  #product(a: Dense, b: Dense, sizes: number[]): Dense {
    const { addresses, read } = this.#place(sizes[0] * sizes[1], a, b);
    this.#kernel.product(...addresses, ...sizes);
    return read(addresses[0], sizes[0], sizes[1]);
  }

  /** Copies each matrix into the kernel's memory. A number is a count of entries to make room for. */
  #place(...operands: (Dense | number)[]) {
    const heap = new WasmHeap(this.#kernel.memory, this.#kernel.heapStart());
    const addresses = operands.map((operand) => {
      if (typeof operand === "number") return heap.reserve(8 * operand);
      const address = heap.reserve(operand.data.byteLength);
      heap.doubles(address, operand.data.length).set(operand.data);
      return address;
    });
    const read = (address: number, rows: number, columns: number) =>
      new Dense(rows, columns, heap.doubles(address, rows * columns).slice());
    return { addresses, read };
  }
}
