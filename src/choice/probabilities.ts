import { type Tensor, zeros } from "../numeric/tensor.ts";
import type { ChoiceEngine } from "./engine.ts";
import { planRequest } from "./plan.ts";
import type { ChoiceRequest } from "./request.ts";
import { type Trust, TrustMeter } from "./trust.ts";

export interface Probabilities extends Trust {
  /** n x K. Each row sums to one. */
  probabilities: Tensor;
  logProbabilities: Tensor;
  /** Of the log probabilities: n x K x K and n x K x K x K, by row, alternative, and then input. */
  gradient?: { utilities: Tensor; covariance: Tensor };
  errorEstimates?: Tensor;
}

/** The probability of each alternative in each row. */
export async function probabilities(
  engine: ChoiceEngine,
  request: ChoiceRequest,
  signal?: AbortSignal,
): Promise<Probabilities> {
  const plan = planRequest(request, false, engine.limits), { rows, alternatives: K } = plan;
  const emulator = plan.method === "emulator"
    ? await engine.emulator(request.model, plan.errors.family)
    : undefined;
  const task = { plan, request, emulator, signal }, meter = new TrustMeter(task);
  const reply = {
    probabilities: zeros(rows, K),
    logProbabilities: zeros(rows, K),
    gradient: plan.gradient
      ? { utilities: zeros(rows, K, K), covariance: zeros(rows, K, K, K) }
      : undefined,
    errorEstimates: request.errorDetail ? zeros(rows, K) : undefined,
  };
  const placement = await engine.run(task, (result, row) => {
    reply.probabilities.data.set(result.probabilities, row * K);
    reply.logProbabilities.data.set(result.logProbabilities, row * K);
    reply.gradient?.utilities.data.set(result.utilitiesGradient, row * K * K);
    reply.gradient?.covariance.data.set(result.covarianceGradient, row * K * K * K);
    reply.errorEstimates?.data.set(result.errors, row * K);
    meter.add(result, row);
  });
  return { ...reply, ...meter.read(placement) };
}
