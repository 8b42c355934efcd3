/** One layer's share of the editing: its solver, the keys that it must spare, and its changes. */
import { product } from "../../learning/device/operations.ts";
import { Tape } from "../../learning/device/tape.ts";
import { type Algebra, Dense } from "../../numeric/algebra.ts";
import { range } from "../../numeric/numbers.ts";
import { addChange, type Delta } from "../checkpoints/delta.ts";
import { keyWidth } from "../model/architecture.ts";
import type { Transformer } from "../model/transformer.ts";
import type { LayerMethod } from "./prepare.ts";
import { calibratedLambda, compressKeys, type Solver, withoutKeys } from "./solvers/solver.ts";

/** FastEdit's gamma and r_max. */
const KEPT_ENERGY = 0.99, MOST_KEYS = 3000;

export class LayerEditor {
  /** Rows whose outer products sum to those of every earlier key. */
  history: Dense;
  /** Set by the first keys that it is given. */
  lambda?: number;
  #solver?: Solver;

  constructor(
    readonly model: Transformer,
    readonly layer: number,
    readonly method: LayerMethod,
    readonly shared: { algebra: Algebra; strength: number; delta: Delta },
    history?: Dense,
  ) {
    this.history = history ?? new Dense(0, keyWidth(model.architecture));
  }

  /** Changes the model on its device, and notes the change in the delta. */
  write(keys: Dense, residuals: Dense): void {
    const { model, method: { metric, solver }, shared: { algebra, strength, delta } } = this;
    if (!this.#solver) {
      this.#solver = solver(this.lambda ??= calibratedLambda(metric, keys, strength));
      if (this.history.rows > 0) this.#solver.protect(this.history);
    }

    const outputs = metric.restrict?.(residuals) ?? residuals,
      { experts } = model.parts.blocks[this.layer];
    const wanted = range(0, keys.rows).filter((i) => outputs.row(i).some((x) => x !== 0));
    this.#solver.solve(keys).split(experts.length).forEach((inputs, expert) => {
      const used = wanted.filter((i) => inputs.row(i).some((x) => x !== 0)),
        { down } = experts[expert];
      if (used.length === 0) return;
      using tape = new Tape(model.device);
      const factors = [outputs, inputs].map((factor) => factor.pick(used));
      const [left, right] = factors.map(({ data, columns }) =>
        tape.constant(new Float32Array(data), columns).value
      );
      product(model.device, down.weight.value, left, right, { transposeA: true, add: true });
      addChange(algebra, delta, down.module, { outputs: factors[0], inputs: factors[1] });
    });
  }

  protect(keys: Dense): void {
    this.history = Dense.stack([this.history, keys]);
    this.#solver?.protect(keys);
  }

  release(keys: Dense): void {
    [this.history, this.#solver] = [
      withoutKeys(this.shared.algebra, this.history, keys),
      undefined,
    ];
  }

  compress(): void {
    [this.history, this.#solver] = [
      compressKeys(this.shared.algebra, this.history, KEPT_ENERGY, MOST_KEYS),
      undefined,
    ];
  }
}
