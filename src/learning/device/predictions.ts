import { type Matrix, reshaped } from "./device.ts";
import { moveRows } from "./operations.ts";
import type { Tape, Variable } from "./tape.ts";

export interface Scores {
  /** Of each row's given column. */
  logProbabilities: number[];
  /** The most probable column. */
  best: number[];
}

/** The distributions that rows of logits stand for, and the losses on them. */
export class Predictions {
  readonly probabilities: Variable;
  readonly #tape: Tape;
  readonly #logits: Variable;
  readonly #summary: Matrix;

  constructor(tape: Tape, logits: Variable) {
    [this.#tape, this.#logits] = [tape, logits];
    this.#summary = tape.matrix(logits.rows, 3);
    this.probabilities = tape.softmax(logits, this.#summary);
  }

  /** By default, of the most probable columns. */
  async score(targets?: readonly number[]): Promise<Scores> {
    const tape = this.#tape, summary = await tape.device.read(this.#summary);
    const best = Array.from({ length: this.#logits.rows }, (_, i) => summary[3 * i + 2]);
    const chosen = await tape.read(
      tape.takeRows(tape.reshape(this.#logits, 1), this.#entries(targets ?? best)),
    );
    return {
      logProbabilities: best.map((_, i) =>
        chosen[i] - summary[3 * i] - Math.log(summary[3 * i + 1])
      ),
      best,
    };
  }

  /** Adds to the loss each row's weight times its cross-entropy with a column. */
  pullTo(targets: readonly number[], weights: readonly number[]): void {
    const tape = this.#tape,
      pulls = tape.constant(Float32Array.from(weights, (weight) => -weight), 1);
    tape.passProduct(this.#logits, this.probabilities.value, tape.scale(pulls, -1).value);
    tape.pass(
      this.#logits,
      (bar) =>
        moveRows(tape.device, reshaped(bar, 1), pulls.value, {
          to: this.#entries(targets),
          add: true,
        }),
    );
  }

  /** The same with whole distributions, which but for a constant is their KL divergence. */
  holdTo(reference: Matrix, weights: readonly number[]): void {
    const tape = this.#tape, column = tape.constant(Float32Array.from(weights), 1);
    tape.passProduct(this.#logits, this.probabilities.value, column.value);
    tape.passProduct(this.#logits, reference, tape.scale(column, -1).value);
  }

  #entries(targets: readonly number[]): number[] {
    return targets.map((target, row) => row * this.#logits.columns + target);
  }
}
