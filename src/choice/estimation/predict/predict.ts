import { requireName } from "../../../formats/names.ts";
import type { Table } from "../../../formats/table.ts";
import { InputError, quote } from "../../../input_error.ts";
import { type Tensor, zeros } from "../../../numeric/tensor.ts";
import type { Warning } from "../../../warning.ts";
import type { ChoiceEngine } from "../../engine.ts";
import type { ChoiceRequest } from "../../request.ts";
import type { Trust } from "../../trust.ts";
import { covariatesOf, parseFormula } from "../formula.ts";
import { estimationLimits } from "../limits.ts";
import { checkModel, type ChoiceModel } from "../model.ts";
import { type Cause, causesOf, effectOf } from "./effects.ts";
import { fittedPopulation, type PopulationOptions, readPopulation } from "./population.ts";
import { Predictor } from "./predictor.ts";
import { difference, type Interval, intervalsAt, type Quantity, ratio } from "./quantity.ts";
import { applyScenario, type Scenario } from "./scenario.ts";

/** docs/prediction.md describes each field. */
export interface PredictSpec
  extends PopulationOptions, Pick<ChoiceRequest, "method" | "draws" | "seed"> {
  model: ChoiceModel;
  asFitted?: boolean;
  scenarios?: Scenario[];
  effects?: boolean | string[];
  price?: string;
  level?: number;
  probabilities?: boolean;
}

type Share = Interval & { alternative: string };
type Effect = Cause & Interval & { on: string };

export interface Prediction extends Trust {
  alternatives: string[];
  level: number;
  cases: number;
  shares?: Share[];
  probabilities?: Tensor;
  /** What names each row of `probabilities`: its case, or else its row in the data, from 1. */
  caseIds?: string[];
  scenarios?: { name: string; shares: Share[]; changes: Share[] }[];
  marginalEffects?: Effect[];
  elasticities?: Effect[];
  willingnessToPay?: (Interval & { name: string })[];
}

function willingnessToPay(
  model: ChoiceModel,
  price: string,
  interval: (quantity: Quantity) => Interval,
  warnings: Warning[],
) {
  const { coefficients, parameters, uncertainty } = model,
    index = requireName(coefficients, price, "price", "coefficients");
  const quantity = (c: number) => [parameters[c], ...uncertainty.map((direction) => direction[c])];
  const { estimate, lower, upper } = interval(quantity(index)), name = quote(coefficients[index]);
  if (estimate === 0) {
    throw new InputError(`The coefficient of ${name} is zero, so nothing has a price in it.`);
  }
  if (lower < 0 && upper > 0) {
    const message =
      `The interval of ${name} includes zero, so the true intervals of willingness to pay are unbounded.`;
    warnings.push({ code: "weak_price", message });
  }
  if (model.random.includes(coefficients[index])) {
    warnings.push({
      code: "random_price",
      message: `${name} is random, so these are ratios of means, and not means of ratios.`,
    });
  }
  const negated = quantity(index).map((x) => -x);
  return coefficients.flatMap((name, c) =>
    c === index ? [] : [{ name, ...interval(ratio(quantity(c), negated)) }]
  );
}

/** What a fitted model says about some cases, with delta-method intervals. */
export async function predict(
  engine: ChoiceEngine,
  table: Table | undefined,
  spec: PredictSpec,
  signal?: AbortSignal,
): Promise<Prediction> {
  const { model, level = 0.95, scenarios, effects, price } = spec, { alternatives } = model;
  checkModel(model);
  const formula = parseFormula(model.formula),
    interval = intervalsAt(level),
    warnings: Warning[] = [];
  const predictor = new Predictor(engine, model, formula, {
    method: spec.method,
    draws: spec.draws,
    seed: spec.seed,
  }, signal);
  const reply: Partial<Prediction> = {
    willingnessToPay: price === undefined
      ? undefined
      : willingnessToPay(model, price, interval, warnings),
  };
  const finish = (cases: number) => {
    const trust = predictor.trust.read();
    return {
      alternatives,
      level,
      cases,
      ...reply,
      ...trust,
      warnings: [...warnings, ...trust.warnings],
    };
  };
  if (!table) {
    if (price !== undefined && !scenarios && !effects && !spec.probabilities) return finish(0);
    throw new InputError(
      "`data` is missing. Only willingness to pay (`price`) can be had without it.",
    );
  }

  const limits = estimationLimits(engine),
    population = spec.asFitted
      ? await fittedPopulation(table, model, formula, limits.gridCells)
      : readPopulation(table, model, formula, spec, limits.gridCells);
  const { grid, weights } = population;
  warnings.push(...population.warnings);
  const causes = effects ? causesOf(predictor, grid, effects, warnings) : [];
  const passes = 1 + (scenarios?.length ?? 0) + 2 * causes.length;
  if (passes * predictor.work(grid) > limits.work) {
    throw new InputError(
      `${passes} passes over ${grid.cases} cases are over the limit of ${limits.work} units of work. ` +
        "Use a sample of the cases, or fewer `effects` and `scenarios`.",
      "over_limit",
    );
  }

  const named = (shares: Quantity[]) =>
    shares.map((share, j) => ({ alternative: alternatives[j], ...interval(share) }));
  const byCase = spec.probabilities ? zeros(grid.cases, alternatives.length) : undefined;
  const [shares] = await predictor.sums(grid, [weights], byCase?.data);
  reply.shares = named(shares);
  reply.probabilities = byCase;
  reply.caseIds = byCase &&
    Array.from(
      weights,
      (_, index) => grid.caseId(grid.firstCell(index)) || `${grid.rows[grid.firstCell(index)] + 1}`,
    );
  for (const [i, scenario] of scenarios?.entries() ?? []) {
    const [after] = await predictor.sums(applyScenario(grid, scenario, covariatesOf(formula)), [
      weights,
    ]);
    const changes = named(after.map((share, j) => difference(share, shares[j])));
    (reply.scenarios ??= []).push({
      name: scenario.name ?? `scenario ${i + 1}`,
      shares: named(after),
      changes,
    });
  }
  for (const cause of causes) {
    const found = await effectOf(predictor, grid, weights, shares, cause).catch((error) => {
      if (!(error instanceof InputError)) throw error;
      const message =
        `${quote(cause.variable)}${
          cause.of === null ? "" : ` of ${cause.of}`
        } has no marginal effect: ` +
        "in some case it is at the edge of what the formula allows, as 0 is for a square root.";
      warnings.push({ code: "no_effect", message });
    });
    if (!found) continue;
    const rows = (quantities: Quantity[] = []) =>
      quantities.flatMap((quantity, j) =>
        shares[j][0] > 0 ? [{ ...cause, on: alternatives[j], ...interval(quantity) }] : []
      );
    (reply.marginalEffects ??= []).push(...rows(found.effects));
    (reply.elasticities ??= []).push(...rows(found.elasticities));
  }
  return finish(grid.cases);
}
