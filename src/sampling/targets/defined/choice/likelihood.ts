/** A stored sample's probit likelihood, straight from the kernel, with none of a request's checks. */
import { PARAMETER_SHAPES } from "../../../../choice/emulator/model.ts";
import { UtilityModel } from "../../../../choice/estimation/utility_model.ts";
import { ChoiceKernel, type Solver } from "../../../../choice/kernel.ts";
import { MAX_EXACT } from "../../../../choice/plan.ts";
import { parameterCount } from "../../../../learning/parameters.ts";
import { sum } from "../../../../numeric/numbers.ts";
import type { Energies } from "../../target.ts";
import { arrayOf, sound, type StoredTarget } from "../stored.ts";
import type { ChoiceDefinition } from "./parameters.ts";

export interface ChoiceLikelihood {
  work: number;
  /** Minus the log-likelihood, at rows of natural parameters. */
  evaluate(naturals: Float64Array, solver?: Solver): Energies;
}

/** Values in one call of the kernel. */
const BLOCK = 2 ** 18;

function caseWork(offered: number, method: ChoiceDefinition["method"]): number {
  if (offered <= MAX_EXACT) return [0, 20, 80, 300, 1500][offered];
  return 2 * offered ** 3 + 300 * offered + (method === "emulator" ? 30 * offered ** 2 : 0);
}

export function choiceLikelihood(
  module: WebAssembly.Module,
  stored: StoredTarget,
  { alternatives, base, coefficients, method }: ChoiceDefinition,
): ChoiceLikelihood {
  const K = alternatives.length, weights = arrayOf(stored, "weights", -1), cases = weights.length;
  const chosen = Int32Array.from(arrayOf(stored, "chosen", cases));
  const available = Uint8Array.from(
    arrayOf(stored, "available", cases, K),
    (flag) => +(flag !== 0),
  );
  const design = arrayOf(stored, "design", coefficients.length, cases, K);
  sound(cases > 0 && weights.every((weight) => weight > 0), "array weights");
  sound(chosen.every((k, n) => k >= 0 && k < K && available[n * K + k]), "array chosen");
  sound(coefficients.every(({ alternative }) => alternative < K), "coefficients");
  const offered = Array.from(
    chosen,
    (_, n) => sum(available.subarray(n * K, (n + 1) * K)),
  );
  const largest = offered.reduce((a, b) => Math.max(a, b));
  sound(method !== "exact" || largest <= MAX_EXACT, "method");

  const own: Solver = method === "emulator"
    ? { method, weights: arrayOf(stored, "emulator", parameterCount(PARAMETER_SHAPES)) }
    : { method };
  const regressors = coefficients.map(({ name, alternative }, c) => ({
    name,
    alternative,
    values: design.subarray(c * cases * K, (c + 1) * cases * K),
  }));
  const random = [...coefficients.keys()].filter((c) => coefficients[c].random),
    perRow = random.length > 0;
  const grid = { alternatives, rows: Int32Array.from(available, (flag) => flag - 1) };
  const model = new UtilityModel(grid, regressors, alternatives.indexOf(base), random);
  const kernel = new ChoiceKernel(module), step = Math.ceil(BLOCK / (K * K));

  const one = (natural: Float64Array, gradient: Float64Array, solver: Solver) => {
    let energy = 0;
    for (let from = 0; from < cases; from += step) {
      const to = Math.min(cases, from + step), utilities = model.utilities(natural, from, to).data;
      const result = kernel.run({
        solver,
        exactUpTo: MAX_EXACT,
        alternatives: K,
        largest,
        utilities,
        covariance: model.covariance(natural, from, to).data,
        perRow,
        available: available.subarray(from * K, to * K),
        chosen: chosen.subarray(from, to),
        weights: weights.subarray(from, to),
        gradient: true,
      });
      if (result.degenerateRow !== undefined) return Infinity;
      const { logProbabilities, utilitiesGradient, covarianceGradient } = result;
      for (let n = from; n < to; n++) {
        energy -= weights[n] * logProbabilities[n - from];
        if (perRow || n === from) {
          model.pullCovariance(n, covarianceGradient, (n - from) * K * K, -1, gradient);
        }
      }
      regressors.forEach(({ values, alternative }, c) => {
        let sum = 0;
        for (let i = Math.max(0, alternative); i < utilities.length; i += alternative < 0 ? 1 : K) {
          sum += utilitiesGradient[i] * values[from * K + i];
        }
        gradient[c] -= sum;
      });
    }
    return energy;
  };
  const each = 3 * regressors.length * K + (perRow ? 5 * K * K * (1 + random.length) : 0);
  return {
    work: offered.reduce((sum, count) => sum + caseWork(count, method) + each, 10_000),
    evaluate(naturals, solver = own) {
      const { size } = model, gradients = new Float64Array(naturals.length);
      const energies = new Float64Array(naturals.length / size).map((_, row) => {
        const [natural, gradient] = [naturals, gradients].map((x) =>
          x.subarray(row * size, (row + 1) * size)
        );
        // The kernel takes only finite problems, and the prior has long since vanished.
        return natural.every((x) => Math.abs(x) < 1e50) ? one(natural, gradient, solver) : Infinity;
      });
      return { energies, gradients };
    },
  };
}
