import { compensatedSum } from "../numeric/compensated_sum.ts";
import { type Tensor, zeros } from "../numeric/tensor.ts";
import { chosenFromZero } from "./check_values.ts";
import type { ChoiceEngine } from "./engine.ts";
import { planRequest } from "./plan.ts";
import type { LikelihoodRequest } from "./request.ts";
import { type Trust, TrustMeter } from "./trust.ts";

export interface LogLikelihood extends Trust {
  logLikelihood: number;
  /** Each row's weight times its log probability. */
  contributions: Tensor;
  /** Shaped like the inputs. A symmetric change dS in the covariance adds sum(covariance dS). */
  gradient?: { utilities: Tensor; covariance: Tensor };
  errorEstimates?: Tensor;
}

/** The log-likelihood of observed choices, and by default its gradient. */
export async function logLikelihood(
  engine: ChoiceEngine,
  request: LikelihoodRequest,
  signal?: AbortSignal,
): Promise<LogLikelihood> {
  const plan = planRequest(request, true, engine.limits), { rows, alternatives: K } = plan;
  const chosen = chosenFromZero(
    request.chosen.data,
    request.indexBase ?? 0,
    K,
    request.available?.data,
  );
  const emulator = plan.method === "emulator"
    ? await engine.emulator(request.model, plan.errors.family)
    : undefined;
  const weights = request.weights?.data;
  const task = { plan, request, emulator, chosen, weights, signal }, meter = new TrustMeter(task);
  const contributions = zeros(rows), errorEstimates = request.errorDetail ? zeros(rows) : undefined;
  const gradient = plan.gradient
    ? { utilities: zeros(rows, K), covariance: plan.rowGradients ? zeros(rows, K, K) : zeros(K, K) }
    : undefined;
  const placement = await engine.run(task, (result, row) => {
    result.logProbabilities.forEach((value, i) => {
      contributions.data[row + i] = weights ? value * weights[row + i] : value;
    });
    errorEstimates?.data.set(result.errors, row);
    meter.add(result, row);
    if (!gradient) return;
    gradient.utilities.data.set(result.utilitiesGradient, row * K);
    if (plan.rowGradients) gradient.covariance.data.set(result.covarianceGradient, row * K * K);
    else result.covarianceGradient.forEach((value, i) => gradient.covariance.data[i] += value);
  });
  const sum = compensatedSum(contributions.data);
  return { logLikelihood: sum, contributions, gradient, errorEstimates, ...meter.read(placement) };
}
