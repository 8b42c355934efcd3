/** Measures a method against high-precision GHK, on fresh problems. */
import { median } from "../numeric/numbers.ts";
import type { Random } from "../numeric/random.ts";
import { type Chunk, type ChunkResult, computeChunk } from "./chunk.ts";
import { covarianceOf, type Design, type Scenario } from "./designs.ts";
import { planDraws } from "./draws.ts";
import type { ChoiceKernel, Errors, Solver } from "./kernel.ts";

/** One row for each scenario, each with its own covariance. */
export function chunkOfScenarios(scenarios: Scenario[], solver: Solver): Chunk {
  const K = scenarios[0].utilities.length;
  const utilities = new Float64Array(scenarios.length * K),
    covariance = new Float64Array(utilities.length * K);
  scenarios.forEach((scenario, row) => {
    utilities.set(scenario.utilities, row * K);
    covariance.set(covarianceOf(scenario.root), row * K * K);
  });
  return {
    solver,
    exactUpTo: 2,
    alternatives: K,
    utilities,
    covariance,
    perRow: true,
    gradient: false,
    firstRow: 0,
  };
}

export interface Accuracy {
  /** The root mean, over cases, of sum_j P_j (log P'_j - log P_j)^2. */
  error: number;
  /** The share of cases whose error is under three times its estimate. */
  coverage: number;
  /** The median of estimate over error. */
  overestimate: number;
}

/** Cases with their probabilities, to which any number of methods can be compared. */
export class TestSet {
  readonly #kernel: ChoiceKernel;
  readonly #chunk: Chunk;
  readonly #truth: ChunkResult;

  /** The designs take turns. The truth is exact where it can be, and otherwise has `draws` draws. */
  constructor(
    kernel: ChoiceKernel,
    designs: Design[],
    K: number,
    cases: number,
    draws: number,
    random: Random,
    errors: Errors = { family: "normal" },
  ) {
    const scenarios = Array.from(
      { length: cases },
      (_, i) => designs[i % designs.length](K, random),
    );
    this.#kernel = kernel;
    this.#chunk = {
      ...chunkOfScenarios(scenarios, {
        method: "sortedGhk",
        draws: planDraws(draws, random.bits()),
      }),
      errors,
    };
    this.#truth = computeChunk(kernel, {
      ...this.#chunk,
      exactUpTo: errors.family === "gumbel" ? 2 : 4,
    });
  }

  measure(solver: Solver): Accuracy {
    const { logProbabilities, errors } = computeChunk(this.#kernel, { ...this.#chunk, solver });
    const truth = this.#truth, K = this.#chunk.alternatives, cases = errors.length / K;
    const ratios: number[] = [];
    let squares = 0;
    for (let row = 0; row < cases; row++) {
      let actual = 0, estimated = 0;
      for (let i = row * K; i < (row + 1) * K; i++) {
        actual += truth.probabilities[i] * (logProbabilities[i] - truth.logProbabilities[i]) ** 2;
        estimated += truth.probabilities[i] * errors[i] ** 2;
      }
      squares += actual;
      ratios.push(Math.sqrt(estimated / actual));
    }
    return {
      error: Math.sqrt(squares / cases),
      coverage: ratios.filter((ratio) => ratio > 1 / 3).length / cases,
      overestimate: median(ratios),
    };
  }
}
