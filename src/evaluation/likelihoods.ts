/** Holds someone's probit probabilities and gradients to our most precise ones. */
import {
  type ChoiceEngine,
  type ChoiceRequest,
  logLikelihood,
  probabilities,
} from "../choice/mod.ts";
import { largestChoiceSet } from "../choice/check_values.ts";
import { MAX_EXACT } from "../choice/plan.ts";
import { InputError } from "../input_error.ts";
import { mean, sum } from "../numeric/numbers.ts";
import { describeShape, type NumberArray, subscripts, type Tensor } from "../numeric/tensor.ts";
import { allPassed, type Evaluation, type Metric, metric, rootMeanOf } from "./metric.ts";

export interface Claims {
  /** n x K, or with `chosen` n. */
  logProbabilities?: Tensor;
  /** Of the chosen one's log probability, n x K; or without `chosen` of all, n x K x K. */
  utilitiesGradient?: Tensor;
  /** With `chosen`: K x K for the sum over the rows, or n x K x K. */
  covarianceGradient?: Tensor;
  tolerance?: number;
  gradientTolerance?: number;
}

type Problem =
  & Pick<ChoiceRequest, "utilities" | "covariance" | "available" | "errors" | "draws">
  & {
    chosen?: Tensor;
    indexBase?: number;
  };

export interface WorstCase {
  quantity: keyof Claims;
  /** The row, and then the other subscripts. */
  at: number[];
  value: number;
  reference: number;
}

export interface LikelihoodCheck extends Evaluation {
  method: string;
  worst: WorstCase[];
}

const TOLERANCE = 0.01, GRADIENT_TOLERANCE = 0.05, WORST = 5, DRAWS = 16_384;
/** The typical error counts a rare alternative for little, however much it is wrongly given. */
const WORST_OVER_TYPICAL = 10;
/** Below this, other software underflows or rounds, and it counts for nothing in a likelihood. */
const NEGLIGIBLE = 1e-12;

function checkShape(name: string, { shape }: Tensor, expected: readonly number[]): void {
  if (shape.join() === expected.join()) return;
  throw new InputError(
    `\`${name}\` is ${describeShape(shape)}, but here must be ${describeShape(expected)}.`,
  );
}

/** Each row's weighted sum of squared errors, and the entries with the largest. */
function errorsOf(
  quantity: keyof Claims,
  claim: Tensor,
  truth: Tensor,
  rows: number,
  weightAt: (at: number) => number,
) {
  checkShape(quantity, claim, truth.shape);
  const width = truth.data.length / rows,
    squares = new Float64Array(rows),
    sizes = new Float64Array(rows);
  let worst: { at: number; square: number }[] = [];
  for (let at = 0; at < truth.data.length; at++) {
    const weight = weightAt(at), row = Math.floor(at / width);
    if (weight < NEGLIGIBLE) continue;
    const gap = claim.data[at] - truth.data[at],
      square = Number.isNaN(gap) ? Infinity : weight * gap * gap;
    squares[row] += square;
    sizes[row] += weight * truth.data[at] ** 2;
    if (worst.length === WORST && square <= worst[WORST - 1].square) continue;
    worst = [...worst, { at, square }].sort((a, b) =>
      +(b.square > a.square) - +(b.square < a.square)
    ).slice(0, WORST);
  }
  const cases = worst.map(({ at }) => ({
    quantity,
    at: subscripts(at, truth.shape).match(/\d+/g)!.map(Number),
    value: claim.data[at],
    reference: truth.data[at],
  }));
  return { squares, size: Math.sqrt(mean(sizes)), cases };
}

/** Other software often gives the two halves of a symmetric gradient unequal shares. */
function symmetrized({ shape, data }: Tensor): Tensor {
  const K = shape.at(-1)!,
    across = (at: number) => at + (at % K - Math.floor(at / K) % K) * (K - 1);
  return { shape, data: Float64Array.from(data, (x, at) => (x + data[across(at)]) / 2) };
}

async function precisely(
  engine: ChoiceEngine,
  problem: Problem,
  claims: Claims,
  signal?: AbortSignal,
) {
  const { utilities, available, errors, chosen, indexBase, draws = DRAWS, covariance } = problem,
    K = utilities.shape[1];
  const largest = available && available.data.length === utilities.data.length
    ? largestChoiceSet(available.data, K)
    : K;
  const exact = largest <= (errors?.family === "gumbel" ? 2 : MAX_EXACT);
  const request = {
    ...{ utilities, covariance, available, errors, errorDetail: true },
    ...exact
      ? { method: "exact" as const }
      : { method: "ghk" as const, reorder: true, draws, seed: 1 },
  };
  const { logProbabilities, utilitiesGradient, covarianceGradient } = claims;
  if (covarianceGradient && !chosen) throw new InputError("`covarianceGradient` needs `chosen`.");
  const whole = logProbabilities?.shape.length === 2,
    gradient = !!(utilitiesGradient || covarianceGradient);
  const rowGradients = covarianceGradient?.shape.length === 3;
  return {
    all: whole || !chosen
      ? await probabilities(engine, { ...request, gradient: gradient && !chosen }, signal)
      : undefined,
    own: chosen && (gradient || !whole)
      ? await logLikelihood(
        engine,
        { ...request, chosen, indexBase, gradient, rowGradients },
        signal,
      )
      : undefined,
  };
}

export async function checkLikelihoods(
  engine: ChoiceEngine,
  problem: Problem,
  claims: Claims,
  signal?: AbortSignal,
): Promise<LikelihoodCheck> {
  const { logProbabilities, utilitiesGradient, covarianceGradient } = claims;
  if (!logProbabilities && !utilitiesGradient && !covarianceGradient) {
    throw new InputError(
      "There is nothing to check. Give `probabilities`, `logProbabilities` or a gradient.",
    );
  }
  const { all, own } = await precisely(engine, problem, claims, signal),
    [rows, K] = problem.utilities.shape;
  const { tolerance = TOLERANCE, gradientTolerance = GRADIENT_TOLERANCE } = claims;
  const metrics: Record<string, Metric> = {}, worst: WorstCase[] = [];
  const chances: NumberArray | undefined = all?.probabilities.data;

  if (logProbabilities) {
    const whole = !own || logProbabilities.shape.length === 2, source = whole ? all! : own;
    const truth = whole ? all!.logProbabilities : own.contributions,
      isChosen = (at: number) =>
        problem.chosen?.data[Math.floor(at / K)] === at % K + (problem.indexBase ?? 0);
    const weightAt = (at: number) =>
      !whole || (chances![at] < NEGLIGIBLE && isChosen(at)) ? 1 : chances![at];
    const { squares, cases } = errorsOf(
      "logProbabilities",
      logProbabilities,
      truth,
      rows,
      weightAt,
    );
    const noise = Float64Array.from(
      source.errorEstimates!.data,
      (error, at) => weightAt(at) && weightAt(at) * error ** 2,
    );
    const error = rootMeanOf(squares), floor = Math.sqrt(sum(noise) / rows);
    metrics.logProbabilityError = { ...error, floor, passed: error.value <= tolerance + floor };
    const gaps = Float64Array.from(
      truth.data,
      (x, at) => Math.abs(Math.exp(x) - Math.exp(logProbabilities.data[at])),
    );
    const largest = gaps.reduce((a, b) => Math.max(a, b));
    metrics.largestProbabilityError = {
      ...metric(largest, 0),
      passed: largest <= WORST_OVER_TYPICAL * (tolerance + floor),
    };
    worst.push(...cases);
  }
  const gradients = [
    ["utilitiesGradient", utilitiesGradient, (own ?? all)!.gradient?.utilities],
    [
      "covarianceGradient",
      covarianceGradient && symmetrized(covarianceGradient),
      own?.gradient?.covariance,
    ],
  ] as const;
  for (const [name, claim, truth] of gradients) {
    if (!claim) continue;
    const isSum = name === "covarianceGradient" && truth!.shape.length === 2;
    const weightAt = (at: number) => own ? 1 : chances![Math.floor(at / K)];
    const { squares, size, cases } = errorsOf(name, claim, truth!, isSum ? 1 : rows, weightAt);
    const error = rootMeanOf(squares, size);
    metrics[`${name}Error`] = { ...error, passed: error.value <= gradientTolerance };
    worst.push(...cases);
  }
  const { method, warnings } = (own ?? all)!;
  return {
    passed: allPassed(metrics),
    metrics,
    worst,
    method,
    warnings,
  };
}
