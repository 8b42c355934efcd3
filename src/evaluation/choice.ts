/** Judges choice probabilities: against the probit where there are utilities, and else against choices. */
import { checkWeights, chosenFromZero } from "../choice/check_values.ts";
import { type ChoiceEngine, type LikelihoodRequest, MAX_ALTERNATIVES } from "../choice/mod.ts";
import { InputError, refuseOver } from "../input_error.ts";
import { describeShape, subscripts, Tensor } from "../numeric/tensor.ts";
import { scoreForecasts } from "./forecasts.ts";
import { checkLikelihoods, type Claims } from "./likelihoods.ts";
import type { Evaluation } from "./metric.ts";

type Inputs =
  | "utilities"
  | "covariance"
  | "available"
  | "errors"
  | "draws"
  | "chosen"
  | "indexBase"
  | "weights";

export interface ChoiceEvaluationRequest extends Claims, Partial<Pick<LikelihoodRequest, Inputs>> {
  probabilities?: Tensor;
  falseAlarms?: number;
}

/** Scoring runs on the calling thread, a hundred times over. */
const MOST_FORECASTS = 2 ** 22;

function mapped({ shape, data }: Tensor, change: (x: number) => number): Tensor<Float64Array> {
  return new Tensor(shape, Float64Array.from(data, change));
}

function forecastsOf(request: ChoiceEvaluationRequest) {
  const { logProbabilities, chosen, weights, indexBase = 0, falseAlarms } = request;
  const needless =
    (["covariance", "errors", "utilitiesGradient", "covarianceGradient", "tolerance"] as const)
      .find((name) => request[name] !== undefined);
  if (needless) throw new InputError(`\`${needless}\` needs \`utilities\`.`);
  const probabilities = request.probabilities
    ? mapped(request.probabilities, (x) => x)
    : logProbabilities && mapped(logProbabilities, Math.exp);
  if (!probabilities || !chosen) {
    throw new InputError(
      "Give `probabilities` and `chosen` to score predictions, or add `utilities` and `covariance` to check a likelihood.",
    );
  }
  const { shape, data } = probabilities, [rows, K] = shape;
  if (shape.length !== 2 || K < 2 || K > MAX_ALTERNATIVES) {
    throw new InputError(
      `The probabilities are ${
        describeShape(shape)
      }, but must be n x K, with K from 2 to ${MAX_ALTERNATIVES}.`,
    );
  }
  refuseOver(
    data.length,
    MOST_FORECASTS,
    "The count of probabilities",
    "Score a sample of the rows.",
  );
  const bad = data.findIndex((p) => !(p >= 0 && p <= 1 + 1e-6));
  if (bad >= 0) {
    throw new InputError(
      `The probability at ${subscripts(bad, shape)} is ${data[bad]}, but must be from 0 to 1.`,
    );
  }
  for (const [name, list] of Object.entries({ chosen, weights })) {
    if (!list || (list.shape[0] === rows && list.data.length === rows)) continue;
    throw new InputError(
      `\`${name}\` is ${describeShape(list.shape)}, but must be a list of ${rows}.`,
    );
  }
  if (weights) checkWeights(weights.data, 0);
  return {
    probabilities: data,
    chosen: chosenFromZero(chosen.data, indexBase, K, undefined),
    weights: weights?.data,
    falseAlarms,
  };
}

export async function evaluateChoice(
  engine: ChoiceEngine,
  request: ChoiceEvaluationRequest,
  signal?: AbortSignal,
): Promise<Evaluation> {
  const { utilities, covariance, probabilities } = request;
  if (probabilities && request.logProbabilities) {
    throw new InputError("Give `probabilities` or `logProbabilities`, not both.");
  }
  if (!utilities && request.available) {
    throw new InputError(
      "`available` needs `utilities`. In predictions, give such an alternative a probability of 0.",
    );
  }
  if (!utilities) return scoreForecasts(forecastsOf(request));
  if (!covariance) throw new InputError("`utilities` needs a `covariance`.");
  if (request.weights) {
    throw new InputError("`weights` apply only to scoring predictions, without `utilities`.");
  }
  const logProbabilities = probabilities
    ? mapped(probabilities, Math.log)
    : request.logProbabilities;
  return await checkLikelihoods(engine, { ...request, utilities, covariance }, {
    ...request,
    logProbabilities,
  }, signal);
}
