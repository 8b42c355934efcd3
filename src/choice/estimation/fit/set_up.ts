/** From a table and a spec to a likelihood that is ready to be maximized. */
import { breatheIfDue } from "../../../breathe.ts";
import type { Table } from "../../../formats/table.ts";
import { triangle } from "../../../numeric/linear_algebra.ts";
import { sum } from "../../../numeric/numbers.ts";
import type { ChoiceEngine } from "../../engine.ts";
import { MAX_EXACT } from "../../plan.ts";
import { readSample, type Sample } from "../data/sample.ts";
import { expandFormula, type Levels } from "../design.ts";
import { parseFormula } from "../formula.ts";
import { estimationLimits } from "../limits.ts";
import { UtilityModel } from "../utility_model.ts";
import { Likelihood } from "./likelihood.ts";
import { logitLikelihood } from "./logit.ts";
import { fitLogit } from "./logit_start.ts";
import { coefficientPart, joinParts, type Part } from "./parameters.ts";
import { NO_PENALTY, penalized, penaltyOf } from "./penalty.ts";
import { logPriorOf } from "./priors.ts";
import { Probit } from "./probit.ts";
import { randomPart } from "./random_part.ts";
import {
  checkParameterCount,
  checkParameters,
  checkSpec,
  type FitSpec,
  fixedValues,
  randomRegressors,
} from "./spec.ts";
import { errorPart } from "./structures.ts";

export interface Problem {
  /** Its weights average one, so that tolerances mean the same for any data. */
  sample: Sample;
  meanWeight: number;
  /** Every weight is whole, and so is taken as a count of identical cases. */
  counted: boolean;
  model: UtilityModel;
  levels: Levels;
  /** What is maximized, which includes `penalty`: the pull towards independence and the priors. */
  likelihood: Likelihood;
  penalty?: Likelihood;
  probit?: Probit;
  logit: { logLikelihood: number; parameters: number };
}

/** About how many times larger a logit's coefficients are than a probit's with unit differences. */
const LOGIT_SCALE = 1.6;

/** Only the exact method stays accurate as a covariance becomes singular. */
const APPROXIMATE_FLOOR = 3e-3;

export async function setUp(
  engine: ChoiceEngine,
  table: Table,
  spec: FitSpec,
  signal?: AbortSignal,
): Promise<Problem> {
  const formula = parseFormula(spec.formula), limits = estimationLimits(engine);
  const read = await readSample(table, formula, spec, limits.gridCells), { grid, base } = read;
  checkSpec(spec, read);
  const meanWeight = sum(read.weights) / grid.cases;
  const sample = { ...read, weights: read.weights.map((weight) => weight / meanWeight) },
    { weights } = sample;
  await breatheIfDue();
  const { regressors, levels } = expandFormula(
    formula,
    grid,
    base,
    limits.designValues,
    spec.reference ?? {},
  );
  const random = randomRegressors(spec, regressors),
    model = new UtilityModel(grid, regressors, base, random);
  const names = regressors.map(({ name }) => name),
    fixed = fixedValues(spec),
    isLogit = spec.family === "logit";

  const scale = spec.firstVariance ?? 1, others = grid.alternatives.filter((_, k) => k !== base);
  const floor = grid.alternatives.length > MAX_EXACT ? APPROXIMATE_FLOOR : 1e-8;
  const frame = {
    base: grid.alternatives[base],
    others,
    scale,
    factors: spec.factors ?? 1,
    fixed,
    floor,
  };
  const errors = isLogit ? [] : [errorPart(spec.covariance ?? "full", frame)];
  checkParameterCount(
    names.length + (errors[0]?.start.length ?? 0) +
      (spec.randomCorrelated ? triangle(random.length) : random.length),
  );

  const toLogit = isLogit ? 1 : LOGIT_SCALE / Math.sqrt(scale), held = names.map(fixed);
  const start = await fitLogit(
    model,
    sample,
    held.map((value) => value && value * toLogit),
    signal,
  );
  const spreads = start.spreads.map((spread) => spread / Math.sqrt(scale));
  const part = joinParts([
    coefficientPart(names, spreads, start.coefficients.map((value) => value / toLogit), fixed),
    ...errors,
    randomPart(
      random.map((c) => names[c]),
      random.map((c) => spreads[c]),
      spec.randomCorrelated ?? false,
      fixed,
    ),
  ]);
  checkParameters(spec, part);

  const logit = {
    logLikelihood: start.logLikelihood * meanWeight,
    parameters: held.filter((value) => value === undefined).length,
  };
  const counted = read.weights.every(Number.isInteger), perCase = counted ? 1 / meanWeight : 1;
  const pull = spec.penalty
    ? penaltyOf(spec.penalty * perCase, others.length, names.length)
    : NO_PENALTY;
  const logPrior = spec.priors && logPriorOf(spec.priors, part, perCase);
  const penalty = spec.penalty || logPrior
    ? new Likelihood(part, weights, pull, logPrior)
    : undefined;
  const common = { sample, meanWeight, counted, model, levels, logit, penalty };
  if (isLogit) {
    return {
      ...common,
      likelihood: new Likelihood(part, weights, logitLikelihood(model, sample, signal), logPrior),
    };
  }
  const { method, draws, seed } = spec;
  return solvedBy(
    common,
    part,
    new Probit(engine, model, sample, { method, draws, seed, errors: spec.errors }, signal),
  );
}

/** The same problem, with its probabilities from `probit`. */
export function solvedBy(
  problem: Omit<Problem, "likelihood">,
  part: Part,
  probit: Probit,
): Problem {
  const { penalty, sample } = problem;
  const objective = penalty ? penalized(probit.likelihood, penalty.inNatural) : probit.likelihood;
  return {
    ...problem,
    probit,
    likelihood: new Likelihood(part, sample.weights, objective, penalty?.logPrior),
  };
}
