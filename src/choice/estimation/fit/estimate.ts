/** Maximizes a problem's likelihood, and works out how far to trust the result. */
import { InputError } from "../../../input_error.ts";
import type { Trust } from "../../trust.ts";
import type { StandardErrors } from "../options.ts";
import { type CoefficientTable, coefficientTable } from "./coefficients.ts";
import { standardErrorsAt, type Uncertainty } from "./inference.ts";
import { APPROXIMATION_MATTERS, type Recheck, recheck, recheckWarnings } from "./recheck.ts";
import { search, type SearchOptions } from "./search.ts";
import { type Problem, solvedBy } from "./set_up.ts";
import type { FitSpec } from "./spec.ts";

export interface FitProgress {
  stage: "fitting" | "hessian" | "rechecking";
  /** Steps of the stage so far, and how many there will be if that is known. */
  done: number;
  total?: number;
  logLikelihood?: number;
}

type Report = (progress: FitProgress) => void;

const MOST_EVALUATIONS = 1000, FEWEST_EVALUATIONS = 30;
/** A fit may use this many times the work of one request. */
const REQUESTS_A_FIT = 10;
/** About ten seconds of one core. */
const DEFAULT_HESSIAN_WORK = 1e10;

/** Where an evaluation has more work than this, the search stops at about 0.01 standard errors. */
const COSTLY = 3e8;

function planSearch(
  { likelihood: { part }, probit, counted, meanWeight, sample }: Problem,
  spec: FitSpec,
  limit: number,
) {
  const { work = 0, method = "exact" } = probit?.plan(part.natural(part.start)) ?? {};
  const hessianEvaluations = 2 * part.start.length;
  // The sandwich would take whole weights for sampling weights.
  const approximate = method !== "exact" && meanWeight === 1 &&
    sample.weights.every((weight) => weight === 1);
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
    const maxEvaluations = Math.min(MOST_EVALUATIONS, affordable),
      tolerance = work > COSTLY ? 1e-4 : 1e-6;
    return { standardErrors, withHessian, maxEvaluations, tolerance };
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

/** Log-likelihoods here are for weights that average one. */
export interface Estimate extends CoefficientTable, Trust {
  point: number[];
  logLikelihood: number;
  converged: boolean;
  evaluations: number;
  standardErrors: StandardErrors;
  uncertainty: Uncertainty;
  recheck?: Recheck;
}

/**
 * The work is that of one evaluation. These fits are on flat ridges, where GHK's own noise is larger
 * than any gain under the tolerance.
 */
const REFIT = { draws: 512, work: 2e8, tolerance: 1e-3 };

async function estimateOnce(
  problem: Problem,
  spec: FitSpec,
  limit: number,
  report?: Report,
  overrides?: Partial<SearchOptions>,
): Promise<Estimate> {
  const { likelihood, probit, meanWeight } = problem, { part } = likelihood;
  const { standardErrors: asked, ...plan } = planSearch(problem, spec, limit);
  const best = await search(likelihood, {
    ...plan,
    ...overrides,
    report: (stage, done, value) =>
      report?.(
        value === undefined
          ? { stage, done, total: part.start.length }
          : { stage, done, logLikelihood: value * meanWeight },
      ),
  });
  const { point, converged, evaluations } = best,
    errors = await standardErrorsAt(problem, best, asked);
  const table = coefficientTable(part, point, errors.uncertainty), { coefficients } = table;
  const trust = probit?.trust ?? { method: "exact", errorEstimate: 1e-15, warnings: [] };

  const penalty = await problem.penalty?.at(point);
  let audit: Recheck | undefined;
  if (probit && trust.method !== "exact" && spec.recheck !== false) {
    report?.({ stage: "rechecking", done: 0 });
    const gradient = best.gradient.map((slope, i) => slope - (penalty?.gradient[i] ?? 0));
    audit = await recheck(probit, {
      part,
      point,
      gradient,
      bread: errors.uncertainty.bread,
      coefficients,
    });
  }
  const stopped = {
    code: "not_converged",
    message:
      `The search stopped after ${evaluations} evaluations without reaching a maximum, which ` +
      "usually means that the covariance is weakly identified. Try a simpler `covariance`, or a `penalty`.",
  };
  const logLikelihood = best.value - (penalty?.value ?? 0);
  const warnings = [
    ...converged ? [] : [stopped],
    ...table.warnings,
    ...errors.warnings,
    ...trust.warnings,
    ...audit ? recheckWarnings(audit, coefficients, logLikelihood, problem.sample.grid.cases) : [],
  ];
  return {
    ...table,
    ...errors,
    ...trust,
    point,
    logLikelihood,
    converged,
    evaluations,
    recheck: audit,
    warnings,
  };
}

/**
 * Near a singular covariance the emulator is at its worst, and an optimizer will seek out its
 * errors. Where the recheck shows that, and the method was ours to pick, GHK fits the model again.
 */
export async function estimate(
  problem: Problem,
  spec: FitSpec,
  limit: number,
  report?: Report,
): Promise<Estimate> {
  const { part } = problem.likelihood;
  await problem.probit?.holdOrderAt(part.natural(part.start));
  const first = await estimateOnce(problem, spec, limit, report);
  if (
    !first.warnings.some(({ code }) => code === APPROXIMATION_MATTERS) ||
    (spec.method ?? "auto") !== "auto"
  ) return first;
  const precise = problem.probit!.byGhk(REFIT.draws, false);
  if (precise.plan(part.natural(part.start)).work > REFIT.work) return first;
  await precise.holdOrderAt(part.natural(first.point));
  const second = await estimateOnce(
    solvedBy(problem, part, precise),
    spec,
    limit,
    report,
    { tolerance: REFIT.tolerance },
  );
  const message =
    `The method "${first.method}" was not accurate enough near these estimates, so GHK fitted the model again.`;
  return {
    ...second,
    evaluations: first.evaluations + second.evaluations,
    warnings: [...second.warnings, { code: "refitted", message }],
  };
}
