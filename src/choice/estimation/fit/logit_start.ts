/**
 * Fits the logit by Newton's method. It is the probit's start and comparison, and, being concave,
 * the place where a coefficient that no model could identify shows itself.
 */
import { listed } from "../../../formats/names.ts";
import { InputError, quote } from "../../../input_error.ts";
import { correlationsOf, dot, eigenpairs, type Rows } from "../../../numeric/linear_algebra.ts";
import { sum } from "../../../numeric/numbers.ts";
import { bestStep } from "../../../numeric/optimize.ts";
import { preferenceOf, type Sample } from "../data/sample.ts";
import type { Regressor } from "../design.ts";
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
      "one is a combination of the others. Remove one of them, or hold it at 0 with `fixed`. A variable that is far from zero, such as a year, may only need centring.",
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

/** The extremes of what a change in the coefficients does to each winner's lead over each loser. */
function marginChanges(
  model: UtilityModel,
  sample: Sample,
  change: number[],
): { widest: number; narrowest: number } {
  const { K } = model,
    { data } = model.utilities(change, 0, sample.grid.cases),
    order = new Int32Array(K);
  let widest = 0, narrowest = 0;
  for (let index = 0; index < sample.grid.cases; index++) {
    const { count, marked } = preferenceOf(sample, index, order);
    for (let place = 1; place < count && sample.weights[index] > 0; place++) {
      const margin = data[index * K + order[Math.min(place, marked) - 1]] -
        data[index * K + order[place]];
      widest = Math.max(widest, margin);
      narrowest = Math.min(narrowest, margin);
    }
  }
  return { widest, narrowest };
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
  const total = sum(sample.weights);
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
    information = flat;
  for (let iteration = 0, radius = 10, dissent = 1, falls = 0; iteration < 100; iteration++) {
    const { step, gain } = bestStep(
      free.map((c) => here.gradient[c] / spreads[c]),
      scaled(information),
      radius,
    );
    const change = regressors.map((_, c) => (step[free.indexOf(c)] ?? 0) / spreads[c]);
    // At a maximum, a step with nothing to gain changes no margin. On the way to infinity it widens
    // some and narrows ever fewer. Past an outlier it widens one, but goes on narrowing the rest.
    if (gain < 1e-4) {
      const { widest, narrowest } = marginChanges(model, sample, change),
        share = -narrowest / widest;
      if (widest < 0.3 && gain < 1e-7) break;
      falls = widest > 0.3 && share < 0.6 * dissent ? falls + 1 : 0;
      if (widest > 0.3 && (share < 1e-12 || falls > 3)) refuseSeparation(names, step);
      dissent = share;
    }
    const trial = coefficients.map((value, c) => value + change[c]);
    const there = await likelihood(trial), better = there.value > here.value - 1e-10;
    radius = Math.hypot(...step) * (better ? 10 : 0.25);
    if (!better) continue;
    [coefficients, here] = [trial, there];
    information = await logitInformation(model, sample, coefficients, signal);
  }
  // Here a case whose choice is certain, as an outlier's is, no longer counts towards the spread.
  const settled = spreads.map((spread, c) => Math.sqrt(information[c][c] / total) || spread);
  return { coefficients, spreads: settled, logLikelihood: here.value };
}
