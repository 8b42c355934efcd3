/**
 * Reverse-mode differentiation on a device. A tape owns the matrices that its operations make, and
 * records an operation only if something that learns flows into it.
 */
import { type Device, type Matrix, reshaped, upload } from "./device.ts";
import * as kernels from "./operations.ts";

export class Variable {
  /** The adjoint, once something has flowed back. */
  bar?: Matrix;

  constructor(readonly value: Matrix, public learns = false) {}

  get rows(): number {
    return this.value.rows;
  }

  get columns(): number {
    return this.value.columns;
  }
}

export class Tape implements Disposable {
  readonly #owned: Matrix[] = [];
  readonly #steps: { result: Variable; reverse(bar: Matrix): void }[] = [];
  readonly #one: Matrix;
  readonly #zero: Matrix;

  constructor(readonly device: Device) {
    [this.#one, this.#zero] = [1, 0].map((x) => this.constant(Float32Array.of(x), 1).value);
  }

  matrix(rows: number, columns: number): Matrix {
    return this.#own(this.device.allocate(rows, columns));
  }

  constant(values: Float32Array | Int32Array, columns: number): Variable {
    return new Variable(this.#own(upload(this.device, values, columns)));
  }

  zeros(rows: number, columns: number): Variable {
    const value = this.matrix(rows, columns);
    this.device.clear(value);
    return new Variable(value);
  }

  read({ value }: Variable): Promise<Float32Array> {
    return this.device.read(value);
  }

  /** Frees what `work` made, but for its result, unless the reverse pass will need it. */
  async tidy(work: () => Promise<Variable>): Promise<Variable> {
    const owned = this.#owned.length, steps = this.#steps.length, result = await work();
    if (this.#steps.length > steps) return result;
    for (const matrix of this.#owned.splice(owned)) {
      if (matrix.storage === result.value.storage) this.#own(matrix);
      else this.device.free(matrix);
    }
    return result;
  }

  /** `reverse` takes the result's adjoint, and passes it to the inputs. */
  record(value: Matrix, inputs: Variable[], reverse: (bar: Matrix) => void): Variable {
    const result = new Variable(value, inputs.some(({ learns }) => learns));
    if (result.learns) this.#steps.push({ result, reverse });
    return result;
  }

  /** Adds to an input's adjoint, by a kernel that either writes or adds. */
  pass(input: Variable, write: (bar: Matrix, add: boolean) => void): void {
    if (!input.learns) return;
    const add = input.bar !== undefined;
    write(input.bar ??= this.device.allocate(input.rows, input.columns), add);
  }

  /** The same, by a kernel that can only write. */
  passWhole(input: Variable, write: (bar: Matrix) => void): void {
    this.pass(input, (bar, add) => {
      if (!add) return write(bar);
      const term = this.device.allocate(bar.rows, bar.columns);
      write(term);
      kernels.multiplyAdd(this.device, bar, [term, this.#one, this.#zero], true);
      this.device.free(term);
    });
  }

  /** Adds `a` times `b` to an input's adjoint, summed over whatever the input was repeated along. */
  passProduct(input: Variable, a: Matrix, b = this.#one): void {
    this.pass(input, (bar, add) => {
      const { device } = this,
        rows = Math.max(a.rows, b.rows),
        columns = Math.max(a.columns, b.columns);
      if (bar.rows === rows && bar.columns === columns) {
        return kernels.multiplyAdd(device, bar, [a, b, this.#zero], add);
      }
      const byColumn = bar.columns === columns, terms = device.allocate(rows, columns);
      const ones = upload(
        device,
        new Float32Array(byColumn ? rows : columns).fill(1),
        byColumn ? rows : 1,
      );
      kernels.multiplyAdd(device, terms, [a, b, this.#zero]);
      kernels.product(device, bar, byColumn ? ones : terms, byColumn ? terms : ones, { add });
      for (const matrix of [terms, ones]) device.free(matrix);
    });
  }

  /** Runs back from the adjoints that a loss has set. Those of leaves stay, for their owner. With `again`, another pass may follow. */
  backward(again = false): void {
    for (const { result, reverse } of (again ? this.#steps : this.#steps.splice(0)).toReversed()) {
      if (!result.bar) continue;
      reverse(result.bar);
      this.device.free(result.bar);
      result.bar = undefined;
    }
  }

  /** x w', as in a linear layer, or with `transposeB` false, x w. */
  product(x: Variable, w: Variable, transposeB = true): Variable {
    const { device } = this, out = this.matrix(x.rows, transposeB ? w.rows : w.columns);
    kernels.product(device, out, x.value, w.value, { transposeB });
    return this.record(out, [x, w], (bar) => {
      this.pass(
        x,
        (to, add) => kernels.product(device, to, bar, w.value, { transposeB: !transposeB, add }),
      );
      const [left, right] = transposeB ? [bar, x.value] : [x.value, bar];
      this.pass(
        w,
        (to, add) => kernels.product(device, to, left, right, { transposeA: true, add }),
      );
    });
  }

  /** a b + c. Either `b` or `c` may be left out, or be one row or one column. */
  multiplyAdd(a: Variable, b?: Variable, c?: Variable): Variable {
    const out = this.matrix(a.rows, a.columns);
    kernels.multiplyAdd(this.device, out, [a.value, b?.value ?? this.#one, c?.value ?? this.#zero]);
    return this.record(out, [a, b ?? a, c ?? a], (bar) => {
      this.passProduct(a, bar, b?.value);
      if (b) this.passProduct(b, bar, a.value);
      if (c) this.passProduct(c, bar);
    });
  }

  add(a: Variable, b?: Variable): Variable {
    return b ? this.multiplyAdd(a, undefined, b) : a;
  }

  scale(x: Variable, factor: number): Variable {
    return this.multiplyAdd(x, this.constant(Float32Array.of(factor), 1));
  }

  activate(x: Variable, kind: kernels.Activation): Variable {
    return this.#unary(x, (out, bar) => kernels.activate(this.device, out, x.value, kind, bar));
  }

  normalize(x: Variable, kind: kernels.Normalization): Variable {
    return this.#unary(x, (out, bar) => kernels.normalize(this.device, out, x.value, kind, bar));
  }

  rotate(x: Variable, turns: Matrix): Variable {
    return this.#unary(
      x,
      (out, bar) => kernels.rotate(this.device, out, bar ?? x.value, turns, bar ? -1 : 1),
    );
  }

  /** `summary` is as the kernel's. */
  softmax(x: Variable, summary = this.matrix(x.rows, 3)): Variable {
    const shares = this.#unary(x, (out, bar): void => {
      if (bar) kernels.reverseSoftmax(this.device, out, shares.value, bar);
      else kernels.softmax(this.device, out, summary, x.value);
    });
    return shares;
  }

  reshape(x: Variable, columns: number): Variable {
    return this.record(
      reshaped(x.value, columns),
      [x],
      (bar) => this.passProduct(x, reshaped(bar, x.columns)),
    );
  }

  takeRows(x: Variable, from: readonly number[]): Variable {
    const out = this.matrix(from.length, x.columns);
    kernels.moveRows(this.device, out, x.value, { from });
    return this.record(out, [x], (bar) =>
      this.pass(x, (to, add) => {
        if (!add) this.device.clear(to);
        kernels.moveRows(this.device, to, bar, { to: from, add: true });
      }));
  }

  /**
   * Writes, or adds, the rows of `x` into `base`'s own storage, which no earlier operation may still
   * need. Rows that are written over must have been zero, or not have come from anything that learns.
   */
  placeRows(base: Variable, x: Variable, to: readonly number[], add = false): Variable {
    kernels.moveRows(this.device, base.value, x.value, { to, add });
    return this.record(base.value, [base, x], (bar) => {
      this.passProduct(base, bar);
      this.pass(x, (out, add) => kernels.moveRows(this.device, out, bar, { from: to, add }));
    });
  }

  attend(queries: Variable, keys: Variable, values: Variable, pattern: kernels.Pattern): Variable {
    const { device } = this, scale = pattern.headSize ** -0.5;
    const raw = this.matrix(queries.rows * pattern.heads, pattern.longest);
    kernels.attentionScores(device, raw, [queries.value, keys.value], pattern, {
      scale,
      padding: -1e30,
    });
    const weights = this.softmax(this.record(raw, [queries, keys], (bar) => {
      this.passWhole(
        queries,
        (to) => kernels.attentionMix(device, to, bar, keys.value, pattern, scale),
      );
      this.passWhole(
        keys,
        (to) => kernels.attentionSpread(device, to, bar, queries.value, pattern, scale),
      );
    }));
    const out = this.matrix(queries.rows, queries.columns);
    kernels.attentionMix(device, out, weights.value, values.value, pattern);
    return this.record(out, [weights, values], (bar) => {
      this.passWhole(
        weights,
        (to) =>
          kernels.attentionScores(device, to, [bar, values.value], pattern, {
            scale: 1,
            padding: 0,
          }),
      );
      this.passWhole(
        values,
        (to) => kernels.attentionSpread(device, to, weights.value, bar, pattern),
      );
    });
  }

  [Symbol.dispose](): void {
    for (const { result: { bar } } of this.#steps.splice(0)) if (bar) this.device.free(bar);
    for (const matrix of this.#owned.splice(0)) this.device.free(matrix);
  }

  #own(matrix: Matrix): Matrix {
    this.#owned.push(matrix);
    return matrix;
  }

  /** `run` writes the result or, given the result's adjoint, the input's. */
  #unary(x: Variable, run: (out: Matrix, bar?: Matrix) => void): Variable {
    const out = this.matrix(x.rows, x.columns);
    run(out);
    return this.record(out, [x], (bar) => this.passWhole(x, (to) => run(to, bar)));
  }
}
