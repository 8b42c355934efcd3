import { z } from "zod";
import { evaluateWeights } from "../src/evaluation/weights.ts";
import { operation } from "./operation.ts";
import { evaluationFields, tensor } from "./schemas.ts";

const figure = (description: string) => z.number().nullable().describe(description);

export const weightDiagnostics = {
  ess: z.number().describe("The effective sample size, (sum w)^2 / sum w^2."),
  essFraction: z.number().describe("`ess` over the count."),
  logZ: figure("The log of the mean weight."),
  logZStandardError: figure("By the delta method."),
  elbo: figure("The mean of the finite log weights, plus the log of their share."),
  elboStandardError: figure("Of `elbo`."),
  paretoK: figure("The shape of the weights' tail. Null where it cannot be fitted."),
  largestShare: figure("The largest weight's share of the sum."),
  reliable: z.boolean().describe("Where it is false, `warnings` says why."),
};

export const smooth = z.boolean().optional().describe("Adds Pareto-smoothed log weights.");

export const weightsRoute = operation({
  id: "evaluateWeights",
  path: "/v1/evaluate/weights",
  summary: "How far a set of importance weights can be trusted",
  files: true,
  body: z.strictObject({ logWeights: tensor("log", [1], "Null for a weight of zero."), smooth }),
  reply: z.object({
    count: z.int(),
    ...weightDiagnostics,
    smoothedLogWeights: tensor("log", [1], "With `smooth`, on the same scale.").optional(),
    ...evaluationFields,
  }),
  handle: (_, request) => evaluateWeights(request),
});
