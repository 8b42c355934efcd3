/**
 * The operations that scorers and samplers on a tape are made of. A feature is a matrix with a column for each channel,
 * and a run of rows for each example: a tensor's entries, an image's pixels, or a layer's weights.
 * Weights only ever mix channels, and fixed maps only ever move rows, and that is what keeps a
 * network equivariant.
 */
import { countOf, type Matrix } from "../device/device.ts";
import { product } from "../device/operations.ts";
import { Tape, Variable } from "../device/tape.ts";
import type { BlockMap } from "./block_map.ts";
import type { Weights } from "./weights.ts";
import type { Workspace } from "./workspace.ts";

/** A result that is not yet computed, so that `sum` can add it to others in place. */
export interface Summand {
  rows: number;
  columns: number;
  inputs: Variable[];
  write(out: Matrix, add: boolean): void;
  reverse(bar: Matrix): void;
}

/** How many times as wide `splines` makes its input. */
export function splineRuns(intervals: number): number {
  return intervals + 5;
}

export class Layers extends Tape {
  /** The multiply-adds so far, and the floats that hold their results. */
  readonly cost = { multiplyAdds: 0, floats: 0 };
  readonly #device: Workspace;
  readonly #inputs: Variable[] = [];

  constructor(readonly weights: Weights) {
    super(weights.device);
    this.#device = weights.device;
  }

  valuesOf({ value }: Variable): Float32Array {
    return this.#device.view(value);
  }

  /** An input whose entries the caller writes. If it `learns`, `adjointOf` gives its gradient. */
  input(rows: number, columns: number, learns = false): Variable {
    const input = new Variable(this.matrix(rows, columns), learns);
    if (learns) this.#inputs.push(input);
    return input;
  }

  /** To read, or to add to. It starts at zero. */
  adjointOf(x: Variable): Float32Array {
    if (!x.bar) this.#device.clear(x.bar = this.#device.allocate(x.rows, x.columns));
    return this.#device.view(x.bar);
  }

  /** Sums rows of `x` into `rows` new ones. `pairs` has a new row and an old one, in turn. */
  router(pairs: Int32Array, rows: number): (x: Variable) => Variable {
    const [forward, backward] = [pairs, pairs.map((_, at) => pairs[at ^ 1])].map((own) =>
      this.constant(own, 2).value
    );
    const move = (out: Matrix, from: Matrix, moves: Matrix, add: boolean) => {
      if (!add) this.#device.clear(out);
      this.#device.launch("moveRows", {
        matrices: [out, from, moves],
        sizes: [moves.rows, out.columns, 1],
      });
    };
    return (x) => {
      const out = this.matrix(rows, x.columns);
      move(out, x.value, forward, false);
      return this.record(
        out,
        [x],
        (bar) => this.pass(x, (to, add) => move(to, bar, backward, add)),
      );
    };
  }

  /** It has the shape of the first. */
  sum(...parts: (Summand | Variable | undefined)[]): Variable {
    const summands = parts.filter((part) => part !== undefined).map((part) =>
      part instanceof Variable ? this.spread(part, 1, countOf(part)) : part
    );
    const out = this.matrix(summands[0].rows, summands[0].columns);
    this.cost.floats += countOf(out);
    summands.forEach(({ write }, i) => write(out, i > 0));
    return this.record(out, summands.flatMap(({ inputs }) => inputs), (bar) => {
      for (const { reverse } of summands) reverse(bar);
    });
  }

  /** x w */
  times(x: Variable, w: Variable): Summand {
    const device = this.#device, { rows } = x, { columns } = w;
    this.cost.multiplyAdds += rows * countOf(w);
    return {
      rows,
      columns,
      inputs: [x, w],
      write: (out, add) => product(device, { ...out, rows, columns }, x.value, w.value, { add }),
      reverse: ({ storage }) => {
        const bar = { rows, columns, storage };
        this.pass(x, (to, add) => product(device, to, bar, w.value, { transposeB: true, add }));
        this.pass(w, (to, add) => product(device, to, x.value, bar, { transposeA: true, add }));
      },
    };
  }

  /** x w', for each of `count` pairs of matrices that stand one below the other. Nothing flows back to `w`. */
  timesEach(x: Variable, w: Variable, count: number): Summand {
    const each = (out: Matrix, a: Matrix, transposeB: boolean, add: boolean) => {
      for (let i = 0; i < count; i++) {
        const [own, left, right] = [out, a, w.value].map((whole) =>
          this.#device.rowsOf(whole, i * whole.rows / count, whole.rows / count)
        );
        product(this.#device, own, left, right, { transposeB, add });
      }
    };
    this.cost.multiplyAdds += x.rows * countOf(w) / count;
    return {
      rows: x.rows,
      columns: w.rows / count,
      inputs: [x],
      write: (out, add) => each(out, x.value, true, add),
      reverse: (bar) => this.pass(x, (to, add) => each(to, bar, false, add)),
    };
  }

  /** Mixes channels by weights of this name. A fresh draw scales its input by about `gain`. */
  mix(name: string, x: Variable, width: number, gain = 1): Summand {
    return this.times(x, this.weights.get(name, x.columns, width, gain / Math.sqrt(x.columns)));
  }

  bias(name: string, rows: number, width: number, deviation = 0): Summand {
    return this.spread(this.weights.get(name, 1, width, deviation), rows);
  }

  /** An affine layer on features that have the same rows, as if they stood side by side. */
  dense(name: string, xs: Variable[], width: number, gain = 1): Variable {
    return this.sum(
      this.bias(`${name}.bias`, xs[0].rows, width),
      ...xs.map((x, i) => this.mix(`${name}.${i}`, x, width, gain / Math.sqrt(xs.length))),
    );
  }

  /** Repeats each run of `inner` entries `count` times. */
  spread(x: Variable, count: number, inner = x.columns, columns = x.columns): Summand {
    const sizes = [countOf(x) / inner, count, inner];
    return this.#along(
      x,
      ["spreadAlong", "sumAlong"],
      sizes,
      1,
      countOf(x) * count / columns,
      columns,
    );
  }

  /** Averages each `count` runs of `inner` entries. */
  mean(x: Variable, count: number, inner = x.columns, columns = x.columns): Summand {
    const sizes = [countOf(x) / inner / count, count, inner];
    return this.#along(
      x,
      ["sumAlong", "spreadAlong"],
      sizes,
      1 / count,
      countOf(x) / count / columns,
      columns,
    );
  }

  /** A block is by default a row. `columns` only shapes the result. */
  map(
    map: BlockMap,
    operands: [Variable, Variable?],
    length = operands[0].columns,
    columns = length,
  ): Summand {
    const [left, right = left] = operands, repeats = countOf(left) / length / map.extents[1];
    const run = (own: BlockMap, out: Matrix, a: Matrix, b: Matrix, add: boolean) =>
      this.#device.launch("mapBlocks", {
        matrices: [out, a, b, this.#device.tableOf(own)],
        sizes: [repeats, length, ...own.extents, +add],
      });
    this.cost.multiplyAdds += repeats * length * map.entries.length;
    return {
      rows: repeats * map.extents[0] * length / columns,
      columns,
      inputs: [left, right],
      write: (out, add) => run(map, out, left.value, right.value, add),
      reverse: (bar) => {
        this.pass(left, (to, add) => run(map.adjoint(0), to, bar, right.value, add));
        if (operands[1]) {
          this.pass(right, (to, add) => run(map.adjoint(1), to, bar, left.value, add));
        }
      },
    };
  }

  silu(x: Variable): Variable {
    return this.activate(x, "silu");
  }

  relu(x: Variable): Variable {
    return this.#entrywise("pointwise", x, x.columns, [countOf(x)], [0]);
  }

  sine(x: Variable): Variable {
    return this.#entrywise("sine", x, x.columns, [countOf(x)], []);
  }

  /** 1 / sqrt(x + floor), for a positive floor. */
  inverseRoot(x: Variable, floor: number): Variable {
    return this.#entrywise("pointwise", x, x.columns, [countOf(x)], [floor]);
  }

  /** Side by side: 1, and then `gain` times SiLU and the cubic B-splines of a grid of `intervals` from -`reach` to `reach`. */
  splines(
    x: Variable,
    { intervals, reach, gain }: Record<"intervals" | "reach" | "gain", number>,
  ): Variable {
    const runs = splineRuns(intervals);
    return this.#entrywise("splines", x, runs * x.columns, [x.rows, x.columns, runs - 2], [
      intervals / 2 / reach,
      gain,
    ]);
  }

  override [Symbol.dispose](): void {
    for (const { bar } of this.#inputs.splice(0)) if (bar) this.#device.free(bar);
    super[Symbol.dispose]();
  }

  #along(
    x: Variable,
    [forward, backward]: ("spreadAlong" | "sumAlong")[],
    sizes: number[],
    factor: number,
    rows: number,
    columns: number,
  ): Summand {
    const run = (kernel: typeof forward, out: Matrix, from: Matrix, add: boolean) =>
      this.#device.launch(kernel, {
        matrices: [out, from],
        sizes: [...sizes, +add],
        factors: [factor],
      });
    return {
      rows,
      columns,
      inputs: [x],
      write: (out, add) => run(forward, out, x.value, add),
      reverse: (bar) => this.pass(x, (to, add) => run(backward, to, bar, add)),
    };
  }

  #entrywise(
    kernel: "pointwise" | "sine" | "splines",
    x: Variable,
    columns: number,
    sizes: number[],
    factors: number[],
  ): Variable {
    const run = (out: Matrix, bar?: Matrix) =>
      this.#device.launch(kernel, {
        matrices: [out, x.value, bar ?? x.value],
        sizes: [...sizes, +!!bar],
        factors,
      });
    const out = this.matrix(x.rows, columns);
    this.cost.floats += countOf(out);
    run(out);
    return this.record(out, [x], (bar) => this.passWhole(x, (to) => run(to, bar)));
  }
}
