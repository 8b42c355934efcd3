/**
 * Ridge regression on fixed features, at any penalty, through the smaller of their two Gram
 * matrices. With a Jacobian in units of the prior and the noise, the penalty 1 is the posterior.
 */
import { type Algebra, Dense } from "../../numeric/algebra.ts";
import { dot } from "../../numeric/linear_algebra.ts";

export const column = (values: Float64Array) => new Dense(values.length, 1, values);

export class Ridge {
  readonly #wide: boolean;
  readonly #gram: Dense;

  constructor(readonly algebra: Algebra, readonly features: Dense) {
    this.#wide = features.columns > features.rows;
    this.#gram = this.#wide ? algebra.inner(features, features) : algebra.outer(features, features);
  }

  predict(coefficients: Float64Array): Float64Array {
    const { features } = this;
    return new Float64Array(features.rows).map((_, i) => dot(features.row(i), coefficients));
  }

  #transposedTimes(values: Float64Array): Float64Array {
    const { columns, data } = this.features, sums = new Float64Array(columns);
    for (let i = 0, at = 0; i < values.length; i++) {
      for (let j = 0; j < columns; j++) sums[j] += values[i] * data[at++];
    }
    return sums;
  }

  at(penalty: number) {
    const { algebra, features } = this, factor = algebra.cholesky(this.#gram.plusIdentity(penalty));
    const divided = (values: Float64Array) =>
      algebra.divide(factor, algebra.divide(factor, column(values)), true).data;
    return {
      /** Of the identity plus the Gram matrix over the penalty. */
      logDeterminant: factor.diagonal().reduce((sum, x) => sum + Math.log(x * x / penalty), 0),
      solve: (target: Float64Array) =>
        this.#wide
          ? this.#transposedTimes(divided(target))
          : divided(this.#transposedTimes(target)),
      /** How far the data determine each coefficient, from 0 to 1. */
      determined: () => {
        const { columns } = features, sums = new Float64Array(columns);
        const { data } = algebra.divide(
          factor,
          this.#wide ? features : new Dense(columns, columns).plusIdentity(1),
        );
        for (let at = 0; at < data.length;) {
          for (let j = 0; j < columns; j++) sums[j] += data[at++] ** 2;
        }
        return this.#wide ? sums : sums.map((x) => Math.max(0, 1 - penalty * x));
      },
    };
  }
}
