/** Multinomial probit probabilities and likelihoods, with gradients and error estimates. */
export type { Chunk, ChunkResult } from "./chunk.ts";
export { ChoiceEngine } from "./engine.ts";
export { type LogLikelihood, logLikelihood } from "./log_likelihood.ts";
export { DEFAULT_DRAWS } from "./plan.ts";
export { probabilities } from "./probabilities.ts";
export {
  type ChoiceRequest,
  type ErrorDistribution,
  FAMILIES,
  type LikelihoodRequest,
  MAX_ALTERNATIVES,
  METHODS,
} from "./request.ts";
export { SMALLEST_DF } from "./scale_rule.ts";
