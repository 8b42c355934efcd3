/** Weighted sums of a fitted model's probabilities over cases, with their uncertainty. */
import { times } from "../../../numeric/linear_algebra.ts";
import { type Tensor, zeros } from "../../../numeric/tensor.ts";
import type { ChoiceEngine } from "../../engine.ts";
import { planRequest } from "../../plan.ts";
import { probabilities } from "../../probabilities.ts";
import type { ChoiceRequest } from "../../request.ts";
import { BlockTrust } from "../block_trust.ts";
import { blockSize, inBlocks } from "../blocks.ts";
import type { Grid } from "../data/grid.ts";
import { expandFormula } from "../design.ts";
import { softmax } from "../fit/logit.ts";
import type { Formula } from "../formula.ts";
import { estimationLimits } from "../limits.ts";
import { type ChoiceModel, inconsistentModel } from "../model.ts";
import { UtilityModel } from "../utility_model.ts";
import type { Quantity } from "./quantity.ts";

/** Probabilities, and the Jacobians of their logs. */
interface Block {
  probabilities: Tensor;
  gradient?: { utilities: Tensor; covariance?: Tensor };
}

function logitBlock(model: UtilityModel, coefficients: number[], from: number, to: number): Block {
  const { K, grid } = model, { data } = model.utilities(coefficients, from, to);
  const shares = zeros(to - from, K),
    jacobian = zeros(to - from, K, K),
    all = new Int32Array(K).map((_, k) => k);
  for (let row = 0; row < to - from; row++) {
    const order = all.filter((k) => grid.rows[(from + row) * K + k] >= 0),
      own = shares.data.subarray(row * K, (row + 1) * K);
    softmax(data, row * K, order, 0, order.length, own);
    for (let j = 0; j < K; j++) {
      for (let k = 0; k < K; k++) jacobian.data[(row * K + j) * K + k] = +(j === k) - own[k];
    }
  }
  return { probabilities: shares, gradient: { utilities: jacobian } };
}

export class Predictor {
  readonly trust = new BlockTrust();

  constructor(
    readonly engine: ChoiceEngine,
    readonly fitted: ChoiceModel,
    readonly formula: Formula,
    readonly solving: Pick<ChoiceRequest, "method" | "draws" | "seed">,
    readonly signal?: AbortSignal,
  ) {}

  /** The work of one call to `sums`. */
  work(grid: Grid): number {
    const model = this.#modelOn(grid), { K } = model, own = K * (K + model.size);
    if (this.fitted.family === "logit") return grid.cases * own;
    const request = { ...this.#request(model, 0, 1), available: undefined, method: undefined };
    const { method, draws } = this.solving, simulated = method === "ghk" ? { method, draws } : {};
    return grid.cases *
      (own + planRequest({ ...request, ...simulated }, false, this.engine.limits).rowWork);
  }

  /** For each weighting of the cases, each alternative's weighted sum of probabilities. */
  async sums(grid: Grid, weightings: Float64Array[], byCase?: Float64Array): Promise<Quantity[][]> {
    const { parameters, uncertainty } = this.fitted, model = this.#modelOn(grid), { K } = model;
    const totals = weightings.map(() =>
      grid.alternatives.map(() => ({ value: 0, gradient: new Float64Array(model.size) }))
    );
    await inBlocks(
      grid.cases,
      blockSize(K ** 3),
      (from, to) => this.#block(model, from, to),
      (block, from, to) => {
        this.signal?.throwIfAborted();
        const shares = block.probabilities.data, { utilities, covariance } = block.gradient!;
        byCase?.set(shares, from * K);
        for (let index = from, slot = 0; index < to; index++) {
          for (let j = 0; j < K; j++, slot++) {
            weightings.forEach((weights, w) => {
              const total = totals[w][j], scale = weights[index] * shares[slot];
              if (scale === 0) return;
              total.value += scale;
              model.pullUtilities(
                index,
                utilities.data as Float64Array,
                slot * K,
                scale,
                total.gradient,
              );
              if (covariance) {
                model.pullCovariance(
                  index,
                  covariance.data as Float64Array,
                  slot * K * K,
                  scale,
                  total.gradient,
                );
              }
            });
          }
        }
      },
    );
    return totals.map((each) =>
      each.map((
        { value, gradient },
      ) => [value, ...times(uncertainty, gradient.subarray(0, parameters.length))])
    );
  }

  #request(model: UtilityModel, from: number, to: number): ChoiceRequest {
    const { parameters, errors } = this.fitted;
    return { ...model.cases(parameters, from, to), ...this.solving, errors, gradient: true };
  }

  async #block(model: UtilityModel, from: number, to: number): Promise<Block> {
    if (this.fitted.family === "logit") return logitBlock(model, this.fitted.parameters, from, to);
    const reply = await probabilities(this.engine, this.#request(model, from, to), this.signal);
    this.trust.add(reply, to - from);
    return reply;
  }

  #modelOn(grid: Grid): UtilityModel {
    const { alternatives, base, categories, coefficients, random } = this.fitted;
    const levels = new Map(categories.map(({ term, levels }) => [term, levels])),
      baseIndex = alternatives.indexOf(base);
    const { regressors } = expandFormula(
      this.formula,
      grid,
      baseIndex,
      estimationLimits(this.engine).designValues,
      levels,
    );
    if (String(regressors.map(({ name }) => name)) !== String(coefficients)) {
      throw inconsistentModel();
    }
    return new UtilityModel(
      grid,
      regressors,
      baseIndex,
      random.map((name) => coefficients.indexOf(name)),
    );
  }
}
