import type { Table } from "../../../formats/table.ts";
import {
  combine,
  correlationsOf,
  type Rows,
  unpackLower,
} from "../../../numeric/linear_algebra.ts";
import type { ChoiceEngine } from "../../engine.ts";
import type { Method } from "../../request.ts";
import { withoutColumns } from "../data/read_grid.ts";
import { covariatesOf, parseFormula } from "../formula.ts";
import { type ChoiceModel, MODEL_KIND, MODEL_VERSION } from "../model.ts";
import type { StandardErrors } from "../options.ts";
import type { CoefficientTable } from "./coefficients.ts";
import { type Estimate, estimate, type FitProgress } from "./estimate.ts";
import { derivativesOf } from "./parameters.ts";
import type { Recheck } from "./recheck.ts";
import { type Problem, setUp } from "./set_up.ts";
import type { FitSpec } from "./spec.ts";

interface Score {
  logLikelihood: number;
  aic: number;
  bic: number;
}

export interface Fit extends Score, CoefficientTable {
  converged: boolean;
  evaluations: number;
  cases: number;
  /** By `filter` or `alternatives`, and by `dropMissing`. */
  excludedCases: number;
  droppedCases: number;
  clusters?: number;
  standardErrors: StandardErrors;
  /** Of the errors' differences from the base, for each of the other alternatives. */
  errorCovariance?: { alternatives: string[]; covariance: Rows; correlation: Rows };
  /** The logit with the same utilities. */
  logit: Score;
  method: Method;
  errorEstimate: number;
  recheck?: Recheck;
  model: ChoiceModel;
}

export interface FitContext {
  signal?: AbortSignal;
  report?(progress: FitProgress): void;
}

function modelOf(
  { likelihood: { part }, sample, model, levels }: Problem,
  spec: FitSpec,
  { point, uncertainty: { directions } }: Estimate,
): ChoiceModel {
  const parameters = part.natural(point), derivatives = derivativesOf(part.natural, point);
  const coefficients = model.regressors.map(({ name }) => name),
    { grid } = sample,
    { alternatives } = grid;
  const formula = parseFormula(spec.formula),
    { filter, dropMissing, codes, ranked, cluster } = spec;
  return {
    kind: MODEL_KIND,
    formatVersion: MODEL_VERSION,
    family: spec.family ?? "probit",
    errors: spec.errors,
    formula: spec.formula,
    layout: {
      case: spec.case,
      alternative: spec.alternative,
      columns: spec.columns,
      available: sample.available ?? spec.available,
      weights: spec.weights,
    },
    selection: { filter, alternatives: spec.alternatives, dropMissing, codes, ranked, cluster },
    alternatives,
    withoutColumns: withoutColumns(grid, formula),
    caseVariables: covariatesOf(formula).filter((name) =>
      grid.firstVarying(grid.variable(name).values) < 0
    ),
    base: alternatives[sample.base],
    categories: [...levels].map(([term, levels]) => ({ term, levels })),
    coefficients,
    random: model.random.map((c) => coefficients[c]),
    parameters,
    uncertainty: directions.map((direction) => combine(derivatives, direction, parameters.length)),
  };
}

function errorCovarianceOf(
  { alternatives, base, parameters, coefficients }: ChoiceModel,
): Fit["errorCovariance"] {
  const covariance = unpackLower(parameters, alternatives.length - 1, coefficients.length);
  return {
    alternatives: alternatives.filter((name) => name !== base),
    covariance,
    correlation: correlationsOf(covariance),
  };
}

/** Fits a multinomial probit, or a logit, by maximum likelihood. */
export async function fit(
  engine: ChoiceEngine,
  table: Table,
  spec: FitSpec,
  { signal, report }: FitContext = {},
): Promise<Fit> {
  const problem = await setUp(engine, table, spec, signal), { sample, meanWeight } = problem;
  const found = await estimate(problem, spec, engine.limits.work, report), { recheck } = found;
  const { cases } = sample.grid, size = problem.counted ? cases * meanWeight : cases;
  const score = (logLikelihood: number, count: number) => ({
    logLikelihood,
    aic: 2 * (count - logLikelihood),
    bic: count * Math.log(size) - 2 * logLikelihood,
  });
  const model = modelOf(problem, spec, found);
  return {
    converged: found.converged,
    ...score(found.logLikelihood * meanWeight, found.point.length),
    coefficients: found.coefficients,
    standardErrors: found.standardErrors,
    vcov: found.vcov,
    errorCovariance: problem.probit && errorCovarianceOf(model),
    logit: score(problem.logit.logLikelihood, problem.logit.parameters),
    cases,
    excludedCases: sample.excluded,
    droppedCases: sample.dropped,
    clusters: sample.clusters && new Set(sample.clusters).size,
    evaluations: found.evaluations,
    method: found.method,
    errorEstimate: found.errorEstimate,
    recheck: recheck && { ...recheck, logLikelihood: recheck.logLikelihood * meanWeight },
    model,
    warnings: [...sample.warnings, ...found.warnings],
  };
}
