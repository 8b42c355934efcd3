import { InputError } from "../../input_error.ts";
import type { Rows } from "../../numeric/linear_algebra.ts";
import type { ErrorDistribution } from "../request.ts";
import type { DataOptions } from "./data/read_grid.ts";
import type { SampleOptions } from "./data/sample.ts";

export const MODEL_KIND = "choice-model";
export const MODEL_VERSION = 1;

/** All that prediction needs from a fit. Users store it, so a change of meaning needs a new version. */
export interface ChoiceModel {
  kind: typeof MODEL_KIND;
  formatVersion: number;
  family: "probit" | "logit";
  errors?: ErrorDistribution;
  formula: string;
  /** How the fitted data was laid out, which is the default for new data. */
  layout: DataOptions;
  /** The other options that picked the fitted cases. */
  selection?: Omit<SampleOptions, keyof DataOptions>;
  alternatives: string[];
  /** The alternatives that had no columns in wide data, and the variables that never varied within a case. */
  withoutColumns?: string[];
  caseVariables?: string[];
  base: string;
  /** The levels of each categorical term. The first is the reference. */
  categories: { term: string; levels: string[] }[];
  /** The names of the coefficients, and of those that are random. */
  coefficients: string[];
  random: string[];
  /** The natural parameters of utility_model.ts. A logit has only the coefficients. */
  parameters: number[];
  /** Independent moves of `parameters` by one standard error. */
  uncertainty: Rows;
}

export function inconsistentModel(): InputError {
  return new InputError(
    "The parts of `model` do not fit together. Send it exactly as the fit returned it.",
  );
}

export function checkModel(
  { family, alternatives, base, coefficients, random, parameters, uncertainty }: ChoiceModel,
): void {
  const K = alternatives.length, count = random.length;
  const size = coefficients.length +
    (family === "logit" ? 0 : (K * (K - 1) + count * (count + 1)) / 2);
  const named = alternatives.includes(base) && random.every((name) => coefficients.includes(name));
  const sized = [parameters, ...uncertainty].every((row) =>
    row.length === size && row.every((x) => Math.abs(x) < 1e100)
  );
  if (!named || !sized) throw inconsistentModel();
}
