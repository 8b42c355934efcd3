/**
 * From a model's natural parameters to each case's utilities and covariance, and the chain rule
 * back. The natural parameters are, in order: the coefficients; the lower triangle of the errors'
 * covariance, differenced against the base; and that of the random coefficients' covariance.
 */
import { triangle, unpackLower, type Vector } from "../../numeric/linear_algebra.ts";
import { Tensor, zeros } from "../../numeric/tensor.ts";
import type { Grid } from "./data/grid.ts";
import type { Regressor } from "./design.ts";

/** Some cases, as the choice functions take them. */
export interface Cases {
  utilities: Tensor<Float64Array>;
  covariance: Tensor<Float64Array>;
  available?: Tensor<Uint8Array>;
}

export class UtilityModel {
  readonly K: number;
  /** The number of natural parameters. */
  readonly size: number;
  /** The alternatives other than the base. */
  readonly #others: number[];
  readonly #randomOffset: number;
  readonly #loadings: Float64Array;
  readonly #scratch: Float64Array;

  /** `random` has the indices of the regressors with random coefficients. */
  constructor(
    readonly grid: Pick<Grid, "alternatives" | "rows">,
    readonly regressors: Regressor[],
    base: number,
    readonly random: number[],
  ) {
    const K = this.K = grid.alternatives.length;
    this.#others = [...Array(K).keys()].filter((k) => k !== base);
    this.#randomOffset = regressors.length + triangle(K - 1);
    this.size = this.#randomOffset + triangle(random.length);
    this.#loadings = new Float64Array(random.length * K);
    this.#scratch = new Float64Array(K);
  }

  utilities(coefficients: Vector, from: number, to: number): Tensor<Float64Array> {
    const { K } = this, out = zeros(to - from, K), { data } = out;
    this.regressors.forEach(({ values, alternative }, c) => {
      const step = alternative < 0 ? 1 : K, coefficient = coefficients[c], start = from * K;
      for (let i = Math.max(0, alternative); i < data.length; i += step) {
        data[i] += coefficient * values[start + i];
      }
    });
    return out;
  }

  cases(natural: Vector, from: number, to: number): Cases {
    const { K } = this,
      flags = new Uint8Array((to - from) * K).map((_, i) => +(this.grid.rows[from * K + i] >= 0));
    return {
      utilities: this.utilities(natural, from, to),
      covariance: this.covariance(natural, from, to),
      available: flags.includes(0) ? new Tensor([to - from, K], flags) : undefined,
    };
  }

  /** Adds to `out` what a gradient in one case's utilities is in the coefficients. */
  pullUtilities(
    index: number,
    gradient: Float64Array,
    offset: number,
    scale: number,
    out: Float64Array,
  ): void {
    const { K, regressors } = this, start = index * K;
    for (let c = 0; c < regressors.length; c++) {
      const { values, alternative } = regressors[c];
      let sum = 0;
      if (alternative >= 0) sum = gradient[offset + alternative] * values[start + alternative];
      else for (let k = 0; k < K; k++) sum += gradient[offset + k] * values[start + k];
      out[c] += scale * sum;
    }
  }

  /** The same for a symmetric gradient in one case's covariance. */
  pullCovariance(
    index: number,
    gradient: Float64Array,
    offset: number,
    scale: number,
    out: Float64Array,
  ): void {
    const { K } = this,
      others = this.#others,
      product = this.#scratch,
      loadings = this.#loadingsOf(index);
    let next = this.regressors.length;
    for (let i = 0; i < K - 1; i++) {
      const row = offset + others[i] * K;
      for (let j = 0; j <= i; j++) {
        out[next++] += (i === j ? scale : 2 * scale) * gradient[row + others[j]];
      }
    }
    for (let a = 0; a < this.random.length; a++) {
      product.fill(0);
      for (let k = 0; k < K; k++) {
        for (let l = 0; l < K; l++) {
          product[k] += gradient[offset + k * K + l] * loadings[a * K + l];
        }
      }
      for (let b = 0; b <= a; b++, next++) {
        for (let k = 0; k < K; k++) {
          out[next] += (a === b ? scale : 2 * scale) * product[k] * loadings[b * K + k];
        }
      }
    }
  }

  /** What each random coefficient multiplies in each alternative of a case. */
  #loadingsOf(index: number): Float64Array {
    const { K, random } = this;
    for (let a = 0; a < random.length; a++) {
      const { values, alternative } = this.regressors[random[a]];
      for (let k = 0; k < K; k++) {
        this.#loadings[a * K + k] = alternative < 0 || alternative === k
          ? values[index * K + k]
          : 0;
      }
    }
    return this.#loadings;
  }

  covariance(natural: Vector, from: number, to: number): Tensor<Float64Array> {
    const { K } = this, others = this.#others, shared = zeros(K, K), count = this.random.length;
    unpackLower(natural, K - 1, this.regressors.length).forEach((row, i) =>
      row.forEach((value, j) => shared.data[others[i] * K + others[j]] = value)
    );
    if (count === 0) return shared;
    const spread = unpackLower(natural, count, this.#randomOffset),
      out = zeros(to - from, K, K),
      product = this.#scratch;
    for (let index = from, start = 0; index < to; index++, start += K * K) {
      const loadings = this.#loadingsOf(index);
      out.data.set(shared.data, start);
      for (let a = 0; a < count; a++) {
        product.fill(0);
        for (let b = 0; b < count; b++) {
          for (let k = 0; k < K; k++) product[k] += spread[a][b] * loadings[b * K + k];
        }
        for (let k = 0; k < K; k++) {
          for (let l = 0; l < K; l++) {
            out.data[start + k * K + l] += loadings[a * K + k] * product[l];
          }
        }
      }
    }
    return out;
  }
}
