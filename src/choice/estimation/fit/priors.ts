/** Normal priors on named parameters, which make the estimates a posterior mode. */
import { requireName } from "../../../formats/names.ts";
import { times } from "../../../numeric/linear_algebra.ts";
import type { Evaluation } from "../../../numeric/optimize.ts";
import { derivativesOf, type Part } from "./parameters.ts";

export type Priors = Record<string, { mean: number; sd: number }>;

/** The log density, up to a constant and times `scale`, in the free variables. */
export function logPriorOf(
  priors: Priors,
  part: Part,
  scale: number,
): (free: number[]) => Evaluation {
  const names = part.parameters.map(({ name }) => name);
  const terms = Object.entries(priors).map(([name, prior]) => ({
    ...prior,
    index: requireName(names, name, "priors", "parameters"),
  }));
  return (free) => {
    const values = part.reported(free), slopes = values.map(() => 0);
    let value = 0;
    for (const { index, mean, sd } of terms) {
      const z = (values[index] - mean) / sd;
      value -= scale * z * z / 2;
      slopes[index] -= scale * z / sd;
    }
    return { value, gradient: times(derivativesOf(part.reported, free), slopes) };
  };
}
