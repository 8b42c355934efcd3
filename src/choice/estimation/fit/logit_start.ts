/**
 * Fits the logit by Newton's method. It is the probit's start and comparison, and, being concave,
 * the place where a coefficient that no model could identify shows itself.
 */
import { InputError, quote } from "../../../input_error.ts";
import { correlationsOf, dot, eigenpairs, type Rows } from "../../../numeric/linear_algebra.ts";
import { bestStep } from "../../../numeric/optimize.ts";
import type { Sample } from "../data/sample.ts";
import type { Regressor } from "../design.ts";
import { listed } from "../names.ts";
import type { UtilityModel } from "../utility_model.ts";
import { logitInformation, logitLikelihood } from "./logit.ts";

export interface LogitStart {
  coefficients: number[];
  /** How much each regressor varies within a case. */
  spreads: number[];
  logLikelihood: number;
}

function refuseConstant({ name, alternative }: Regressor): never {
  throw new InputError(
    alternative < 0
      ? `${
        quote(name)
      } is the same for every alternative within each case, so it cannot affect a ` +
        `choice. Move it after the bar, as in choice ~ ... | ${name}, to give it a coefficient for each alternative.`
      : `${
        quote(name)
      } cannot be estimated: its variable is zero wherever that alternative competes ` +
        "with another. Hold it at 0 with `fixed`, or remove the term.",
  );
}

function refuseCollinear(names: string[], information: Rows): void {
  const [least] = eigenpairs(correlationsOf(information));
  if (!least || least.value > 1e-11) return;
  const largest = Math.max(...least.vector.map(Math.abs));
  throw new InputError(
    `${
      listed(names.filter((_, i) => Math.abs(least.vector[i]) > 1e-4 * largest).map(quote))
    } are collinear: within cases, ` +
      "one is a combination of the others. Remove one of them, or hold it at 0 with `fixed`.",
  );
}

function refuseSeparation(names: string[], step: number[]): never {
  const largest = Math.max(...step.map(Math.abs));
  const culprits = names.filter((_, i) => Math.abs(step[i]) > 0.2 * largest);
  throw new InputError(
    `${listed(culprits.map(quote))} ${
      culprits.length > 1 ? "together predict" : "predicts"
    } the choice perfectly, in ` +
      "all cases or in a group of them, so the likelihood has no maximum. Remove the term, merge " +
      "rare categories, or leave those cases out.",
  );
}

/** `fixed` has a value, in the logit's units, for each coefficient that is not to be estimated. */
export async function fitLogit(
  model: UtilityModel,
  sample: Sample,
  fixed: (number | undefined)[],
  signal?: AbortSignal,
): Promise<LogitStart> {
  const { regressors } = model, likelihood = logitLikelihood(model, sample, signal);
  const flat = await logitInformation(model, sample, regressors.map(() => 0), signal);
  const free = [...regressors.keys()].filter((c) => fixed[c] === undefined),
    names = free.map((c) => regressors[c].name);
  const total = sample.weights.reduce((a, b) => a + b);
  const spreads = regressors.map((regressor, c) => {
    const spread = Math.sqrt(flat[c][c] / total),
      level = Math.sqrt(dot(regressor.values, regressor.values) / regressor.values.length);
    return spread > 1e-12 * level ? spread : fixed[c] === undefined ? refuseConstant(regressor) : 1;
  });
  const scaled = (matrix: Rows) =>
    free.map((a) => free.map((b) => matrix[a][b] / (spreads[a] * spreads[b])));
  refuseCollinear(names, scaled(flat));

  let coefficients = fixed.map((value) => value ?? 0),
    here = await likelihood(coefficients),
    last: number[] = [];
  for (let iteration = 0, radius = 10; iteration < 100; iteration++) {
    const information = scaled(await logitInformation(model, sample, coefficients, signal));
    const { step, gain } = bestStep(
      free.map((c) => here.gradient[c] / spreads[c]),
      information,
      radius,
    );
    last = step;
    if (gain < 1e-7) break;
    const trial = [...coefficients];
    free.forEach((c, i) => trial[c] += step[i] / spreads[c]);
    const there = await likelihood(trial), better = there.value > here.value;
    radius = Math.hypot(...step) * (better ? 10 : 0.25);
    if (better) [coefficients, here] = [trial, there];
  }
  // At a maximum, a step with no gain left changes no utility. On the way to infinity, it still does.
  const change = regressors.map((_, c) => (last[free.indexOf(c)] ?? 0) / spreads[c]);
  const { data } = model.utilities(change, 0, sample.grid.cases), { rows } = sample.grid;
  const moved = data.some((value, cell) =>
    rows[cell] >= 0 &&
    Math.abs(value - data[sample.grid.firstCell(Math.floor(cell / model.K))]) > 0.3
  );
  if (moved) refuseSeparation(names, last);
  return { coefficients, spreads, logLikelihood: here.value };
}
