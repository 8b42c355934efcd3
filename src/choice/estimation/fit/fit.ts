import type { Table } from "../../../formats/table.ts";
import { InputError } from "../../../input_error.ts";
import {
  combine,
  correlationsOf,
  type Rows,
  unpackLower,
} from "../../../numeric/linear_algebra.ts";
import type { Warning } from "../../../warning.ts";
import type { ChoiceEngine } from "../../engine.ts";
import type { Method } from "../../request.ts";
import { type ChoiceModel, MODEL_KIND, MODEL_VERSION } from "../model.ts";
import type { StandardErrors } from "../options.ts";
import { type CoefficientTable, coefficientTable } from "./coefficients.ts";
import { standardErrorsAt, type Uncertainty } from "./inference.ts";
import { derivativesOf } from "./parameters.ts";
import { type Recheck, recheck, recheckWarnings } from "./recheck.ts";
import { search } from "./search.ts";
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

export interface FitProgress {
  stage: "fitting" | "hessian" | "rechecking";
  /** Steps of the stage so far, and how many there will be if that is known. */
  done: number;
  total?: number;
  logLikelihood?: number;
}

export interface FitContext {
  signal?: AbortSignal;
  report?(progress: FitProgress): void;
}

const MOST_EVALUATIONS = 1000, FEWEST_EVALUATIONS = 30;
/** A fit may use this many times the work of one request. */
const REQUESTS_A_FIT = 10;
/** About ten seconds of one core. */
const DEFAULT_HESSIAN_WORK = 1e10;

function planSearch(
  { likelihood: { part }, probit, counted }: Problem,
  spec: FitSpec,
  limit: number,
) {
  const { work = 0, method = "exact" } = probit?.plan(part.natural(part.start)) ?? {};
  const hessianEvaluations = 2 * part.start.length;
  const approximate = method !== "exact";
  const usual = !counted
    ? "sandwich"
    : work * hessianEvaluations > DEFAULT_HESSIAN_WORK
    ? "opg"
    : approximate
    ? "sandwich"
    : "hessian";
  const standardErrors: StandardErrors = spec.standardErrors ?? (spec.cluster ? "cluster" : usual);
  const withHessian = standardErrors !== "opg";
  const affordable = Math.floor(REQUESTS_A_FIT * limit / work) -
    (withHessian ? hessianEvaluations : 0);
  if (affordable >= FEWEST_EVALUATIONS) {
    return { standardErrors, withHessian, maxEvaluations: Math.min(MOST_EVALUATIONS, affordable) };
  }
  throw new InputError(
    `One evaluation of this likelihood is ${
      work.toExponential(1)
    } units of work, and a fit needs more of them than its limit of ` +
      `${
        (REQUESTS_A_FIT * limit).toExponential(0)
      } allows. Use fewer cases or \`draws\`, or the \`standardErrors\` "opg".`,
    "over_limit",
  );
}

function modelOf(
  { likelihood: { part }, sample, model, levels }: Problem,
  spec: FitSpec,
  point: number[],
  { directions }: Uncertainty,
): ChoiceModel {
  const parameters = part.natural(point), derivatives = derivativesOf(part.natural, point);
  const coefficients = model.regressors.map(({ name }) => name), { alternatives } = sample.grid;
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
    alternatives,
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

function convergenceWarnings(converged: boolean, evaluations: number): Warning[] {
  if (converged) return [];
  return [{
    code: "not_converged",
    message:
      `The search stopped after ${evaluations} evaluations without reaching a maximum, which ` +
      "usually means that the covariance is weakly identified. Try a simpler `covariance`, or a `penalty`.",
  }];
}

/** Fits a multinomial probit, or a logit, by maximum likelihood. */
export async function fit(
  engine: ChoiceEngine,
  table: Table,
  spec: FitSpec,
  { signal, report }: FitContext = {},
): Promise<Fit> {
  const problem = await setUp(engine, table, spec, signal),
    { likelihood, probit, sample, meanWeight } = problem;
  const { standardErrors: asked, ...plan } = planSearch(problem, spec, engine.limits.work),
    { part } = likelihood;
  const best = await search(likelihood, {
    ...plan,
    report: (stage, done, value) =>
      report?.(
        value === undefined
          ? { stage, done, total: part.start.length }
          : { stage, done, logLikelihood: value * meanWeight },
      ),
  });
  const { point, converged, evaluations } = best;
  const { uncertainty, ...errors } = await standardErrorsAt(problem, best, asked);
  const { coefficients, vcov, warnings } = coefficientTable(part, point, uncertainty);
  const trust = probit?.trust ?? { method: "exact" as const, errorEstimate: 1e-15, warnings: [] };

  const penalty = await problem.penalty?.at(point);
  const gradient = best.gradient.map((slope, i) => slope - (penalty?.gradient[i] ?? 0));
  let audit: Recheck | undefined;
  if (probit && trust.method !== "exact" && spec.recheck !== false) {
    report?.({ stage: "rechecking", done: 0 });
    audit = await recheck(probit, {
      part,
      point,
      gradient,
      bread: uncertainty.bread,
      coefficients,
    });
  }

  const { cases } = sample.grid, size = problem.counted ? cases * meanWeight : cases;
  const score = (logLikelihood: number, count: number) => ({
    logLikelihood,
    aic: 2 * (count - logLikelihood),
    bic: count * Math.log(size) - 2 * logLikelihood,
  });
  const model = modelOf(problem, spec, point, uncertainty);
  return {
    converged,
    ...score((best.value - (penalty?.value ?? 0)) * meanWeight, point.length),
    coefficients,
    standardErrors: errors.standardErrors,
    vcov,
    errorCovariance: probit && errorCovarianceOf(model),
    logit: score(problem.logit.logLikelihood, problem.logit.parameters),
    cases,
    excludedCases: sample.excluded,
    droppedCases: sample.dropped,
    clusters: sample.clusters && new Set(sample.clusters).size,
    evaluations,
    method: trust.method,
    errorEstimate: trust.errorEstimate,
    recheck: audit && { ...audit, logLikelihood: audit.logLikelihood * meanWeight },
    model,
    warnings: [
      ...sample.warnings,
      ...convergenceWarnings(converged, evaluations),
      ...warnings,
      ...errors.warnings,
      ...trust.warnings,
      ...audit ? recheckWarnings(audit, coefficients) : [],
    ],
  };
}
