import { z } from "zod";
import { FALSE_ALARMS } from "../src/evaluation/metric.ts";
import { evaluateSamples, SAMPLE_METRICS } from "../src/evaluation/samples/evaluate.ts";
import { observations, problem } from "./choice.ts";
import { operation } from "./operation.ts";
import { evaluationFields, tensor } from "./schemas.ts";
import { weightDiagnostics } from "./weights.ts";

const figure = z.number().nullable();

const falseAlarms = z.number().min(1e-9).max(0.5).optional().describe(
  `The chance that the gate fails what is right. By default ${FALSE_ALARMS}.`,
);
const positive = (description: string) =>
  z.number().min(1e-30).max(1e30).optional().describe(description);

const samplesRoute = operation({
  id: "evaluateSamples",
  path: "/v1/evaluate/samples",
  summary: "Samples against a target or reference samples",
  files: true,
  body: z.strictObject({
    samples: tensor("number", [1, 2, 3], "n x d, or n x particles x axes."),
    logWeights: tensor("log", [1], "By default equal.").optional(),
    energies: tensor("number", [1], "Of the samples, where there is no `target`.").optional(),
    target: z.string().optional().describe("A benchmark, or a sampler's name for its target."),
    reference: tensor("number", [1, 2, 3], "By default fresh draws from the target.").optional(),
    referenceLogWeights: tensor("log", [1], "By default equal.").optional(),
    referenceEnergies: tensor("number", [1], "Goes with `energies`.").optional(),
    reverseLogWeights: tensor("log", [1], "The sampler's log weights at true draws, for the EUBO.")
      .optional(),
    particles: z.int().min(2).max(1000).optional().describe("Identical particles in a row."),
    modes: tensor("number", [2], "Their centres. By default the target's, or else clusters.")
      .optional(),
    metrics: z.union(
      [z.literal("all"), z.array(z.enum(SAMPLE_METRICS)).min(1)],
      `must be "all", or a list from ${SAMPLE_METRICS.join(", ")}`,
    ).optional().describe("By default the quick ones."),
    blockLength: z.int().min(1).optional().describe(
      "For a chain: rows this far apart are independent.",
    ),
    falseAlarms,
    seed: z.int().min(0).optional().describe("By default 0."),
    points: z.int().min(2).max(5000).optional().describe(
      "Of each set, for pairwise metrics. By default 2,000.",
    ),
    bins: z.int().min(2).max(10_000).optional().describe("By default 200."),
    period: positive("For torusW2. By default 2 pi."),
    regularization: positive("For sinkhorn. By default 1."),
    bandwidth: positive("For mmd. By default the reference's median distance."),
    directions: tensor("number", [2], "For slicedW2. By default 32 random ones.").optional(),
  }),
  reply: z.object({
    ...evaluationFields,
    count: z.int(),
    referenceCount: z.int(),
    bandwidth: z.number().optional(),
    modes: z.object({ samples: z.array(z.number()), reference: z.array(z.number()) }).optional(),
    weights: z.object(weightDiagnostics).optional(),
  }),
  handle: ({ sampling, comparisons }, request, signal) =>
    evaluateSamples(sampling, request, { threads: comparisons, signal }),
});

const choiceRoute = operation({
  id: "evaluateChoice",
  path: "/v1/evaluate/choice",
  summary: "Probit probabilities against precise ones, or predictions against choices",
  files: true,
  body: z.strictObject({
    probabilities: tensor("number", [1, 2], "n x K, or with `utilities` and `chosen` n.")
      .optional(),
    logProbabilities: tensor("log", [1, 2], "In place of `probabilities`.").optional(),
    ...observations.partial().shape,
    utilities: problem.utilities.optional(),
    covariance: problem.covariance.optional(),
    available: problem.available,
    errors: problem.errors,
    draws: z.int().min(1).optional().describe("For the precise values, by GHK. By default 16,384."),
    utilitiesGradient: tensor(
      "number",
      [2, 3],
      "Of log probabilities: n x K with `chosen`, or n x K x K.",
    ).optional(),
    covarianceGradient: tensor("number", [2, 3], "With `chosen`: K x K for the sum, or n x K x K.")
      .optional(),
    tolerance: z.number().min(0).optional().describe("On logProbabilityError. By default 0.01."),
    gradientTolerance: z.number().min(0).optional().describe(
      "On the gradients' errors. By default 0.05.",
    ),
    falseAlarms,
  }),
  reply: z.object({
    ...evaluationFields,
    method: z.string().optional().describe("Of the precise values."),
    worst: z.array(
      z.object({ quantity: z.string(), at: z.array(z.int()), value: figure, reference: figure }),
    ).optional(),
    calibration: z.array(
      z.object({ from: z.number(), count: z.int(), predicted: z.number(), observed: z.number() }),
    ).optional(),
  }),
  handle: async ({ choice }, request, signal) =>
    (await import("../src/evaluation/choice.ts")).evaluateChoice(choice, request, signal),
});

export const evaluationRoutes = [samplesRoute, choiceRoute];
