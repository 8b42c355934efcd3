import { covarianceOf, drawChoice, STANDARD_DESIGNS } from "../src/choice/designs.ts";
import type { FitSpec } from "../src/choice/estimation/mod.ts";
import type { Table } from "../src/formats/table.ts";
import { TensorTable } from "../src/formats/tensor_table.ts";
import type { Random } from "../src/numeric/random.ts";
import { Tensor } from "../src/numeric/tensor.ts";

export interface Simulation {
  table: Table;
  spec: FitSpec;
  /** What stands for the paper's regularization. */
  regularization: Pick<FitSpec, "penalty" | "priors">;
  /** By the names that a fit gives its coefficients. */
  truth: Map<string, number>;
  /** The true utilities and covariance, with the choices, as a log-likelihood request. */
  request: { utilities: Tensor; covariance: Tensor; chosen: Tensor };
}

/** Huch and Keane's section 6.1: two covariates with coefficients 0 and 1, and an outside option. */
export function simulate(
  design: "dense" | "factor",
  K: number,
  rows: number,
  random: Random,
): Simulation {
  const { root } = STANDARD_DESIGNS[design](K, random), covariance = covarianceOf(root);
  const names = Array.from({ length: K }, (_, k) => `a${k + 1}`),
    column = (data: Float64Array) => new Tensor([rows], data);
  const draw = () => names.map((_, k) => random.normals(rows, k < K - 1 ? 1 : 0)),
    [idle, active] = [draw(), draw()];
  const utilities = new Float64Array(rows * K).map((_, i) => active[i % K][Math.floor(i / K)]);
  const chosen = column(
    new Float64Array(rows).map((_, row) =>
      drawChoice({ root, utilities: utilities.subarray(row * K, (row + 1) * K) }, random)
    ),
  );
  const columns = names.flatMap((name, k) =>
    [[`x.${name}`, column(idle[k])], [`z.${name}`, column(active[k])]] as const
  );

  const truth = new Map([["x", 0], ["z", 1]]);
  for (let i = 1; i < K - 1; i++) {
    truth.set(`var(${names[i]})`, covariance[i * K + i]);
    for (let j = 0; j < i; j++) truth.set(`cov(${names[j]},${names[i]})`, covariance[i * K + j]);
    truth.set(`loading(${names[i]})`, covariance[i * K]).set(
      `uniqueness(${names[i]})`,
      covariance[i * K + i] - covariance[i * K] ** 2,
    );
  }
  // The paper adds a tenth of the design's own log density, which widens it by the root of ten.
  const priors = names.slice(1, -1).flatMap((name) => [
    [`loading(${name})`, { mean: 0, sd: 0.2 * Math.sqrt(10) }],
    [`uniqueness(${name})`, { mean: 1, sd: 0.1 * Math.sqrt(10) }],
  ]);
  return {
    table: new TensorTable([["choice", chosen], ...columns], { choice: names }),
    spec: {
      formula: "choice ~ x + z | 0",
      base: names[K - 1],
      covariance: design === "dense" ? "full" : "factor",
      standardErrors: "opg",
    },
    regularization: design === "dense" ? { penalty: 0.5 } : { priors: Object.fromEntries(priors) },
    truth,
    request: {
      utilities: new Tensor([rows, K], utilities),
      covariance: new Tensor([K, K], covariance),
      chosen,
    },
  };
}
