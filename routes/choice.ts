import { z } from "zod";
import {
  DEFAULT_DRAWS,
  FAMILIES,
  logLikelihood,
  MAX_ALTERNATIVES,
  METHODS,
  probabilities,
  SMALLEST_DF,
} from "../src/choice/mod.ts";
import { InputError } from "../src/input_error.ts";
import { operation } from "./operation.ts";
import { device, deviceUsed, tensor, trustFields } from "./schemas.ts";

export const errorsSchema = z.strictObject({
  family: z.enum(FAMILIES),
  df: z.number().positive().optional().describe(
    `For t: the degrees of freedom, at least ${SMALLEST_DF}.`,
  ),
}).describe("The errors' distribution. By default normal.");

export const problem = {
  utilities: tensor("number", [2], `n x K, with K from 2 to ${MAX_ALTERNATIVES}.`),
  covariance: tensor(
    "number",
    [2, 3],
    "K x K, or n x K x K. It may be singular, if the utility differences are not degenerate.",
  ),
  available: tensor("flag", [2], "n x K. By default, every alternative is available.").optional(),
  errors: errorsSchema.optional(),
  method: z.enum(METHODS).optional().describe(
    "By default `auto`, which goes by the size of the choice sets.",
  ),
  draws: z.int().min(1).optional().describe(
    `For ghk: at least this many draws. By default ${DEFAULT_DRAWS}.`,
  ),
  seed: z.int().min(0).optional().describe("For ghk: picks the draws. By default 0."),
  reorder: z.boolean().optional().describe(
    "For ghk: sort each row's rivals. Far more accurate, but the value jumps where the order changes.",
  ),
  model: z.string().optional().describe("For the emulator: a name from /v1/models."),
  errorDetail: z.boolean().optional().describe("Adds `errorEstimates`."),
  device,
};

export const observations = z.object({
  chosen: tensor("index", [1], "The index of the alternative chosen in each row."),
  indexBase: z.int().min(0).max(1).optional().describe("What `chosen` counts from. By default 0."),
  weights: tensor("number", [1], "Each row's weight, at least zero. By default 1.").optional(),
});

const trust = {
  ...trustFields,
  device: deviceUsed,
  draws: z.int().optional().describe("For ghk: the number of draws used."),
  seed: z.int().optional(),
};

/** Every axis after the rows counts alternatives, so a long one is refused before it is read. */
function checkShape(name: string, [, ...rest]: number[]): void {
  const widest = Math.max(...rest);
  if (widest <= MAX_ALTERNATIVES) return;
  throw new InputError(
    `\`${name}\` has ${widest} alternatives a row, over the limit of ${MAX_ALTERNATIVES}. ` +
      "Rows are observations and columns are alternatives; is it transposed?",
    "over_limit",
  );
}

const probabilitiesRoute = operation({
  id: "choiceProbabilities",
  path: "/v1/choice/probabilities",
  summary: "Choice probabilities under normal, t or Gumbel errors",
  checkShape,
  body: z.strictObject({
    ...problem,
    gradient: z.boolean().optional().describe("Adds the Jacobians of the log probabilities."),
    // So that a log-likelihood's body can be sent here as it is.
    ...observations.partial().shape,
  }),
  reply: z.object({
    probabilities: tensor("number", [2], "n x K. Each row sums to one."),
    logProbabilities: tensor("log", [2], "n x K. Null for an unavailable alternative."),
    gradient: z.object({
      utilities: tensor("number", [3], "[i][j][k] is d log P(j) / d utility k, in row i."),
      covariance: tensor(
        "number",
        [4],
        "[i][j] is the symmetric K x K gradient of log P(j), in row i.",
      ),
    }).optional(),
    errorEstimates: tensor("number", [2], "For each log probability.").optional(),
    ...trust,
  }),
  async handle({ choice }, { chosen, indexBase: _, weights, ...request }, signal) {
    const reply = await probabilities(choice, { device: "auto", ...request }, signal);
    if (chosen || weights) {
      const message = "`chosen` and `weights` apply only to /v1/choice/log-likelihood.";
      reply.warnings.push({ code: "unused_field", message });
    }
    return reply;
  },
});

const logLikelihoodRoute = operation({
  id: "choiceLogLikelihood",
  path: "/v1/choice/log-likelihood",
  summary: "The log-likelihood of observed choices, and its gradient",
  checkShape,
  body: z.strictObject({
    ...problem,
    ...observations.shape,
    gradient: z.boolean().optional().describe("By default true."),
    rowGradients: z.boolean().optional().describe(
      "Gives each row's own covariance gradient, for outer products.",
    ),
  }),
  reply: z.object({
    logLikelihood: z.number().describe("The sum of `contributions`."),
    contributions: tensor("number", [1], "Each row's weight times its log probability."),
    gradient: z.object({
      utilities: tensor("number", [2], "n x K."),
      covariance: tensor(
        "number",
        [2, 3],
        "G, symmetric and shaped like `covariance`. A symmetric change dS adds sum(G * dS).",
      ),
    }).optional(),
    errorEstimates: tensor("number", [1], "For each row's log probability, unweighted.").optional(),
    ...trust,
  }),
  handle: ({ choice }, request, signal) =>
    logLikelihood(choice, { device: "auto", ...request }, signal),
});

export const choiceRoutes = [probabilitiesRoute, logLikelihoodRoute];
