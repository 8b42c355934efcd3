import { z } from "zod";
import { STANDARD_ERRORS, STRUCTURES } from "../src/choice/estimation/options.ts";
import { errorsSchema } from "./choice.ts";
import { modelSchema } from "./model_schema.ts";
import { operation } from "./operation.ts";
import { trustFields } from "./schemas.ts";
import { data, list, loadTable, name, tableFields } from "./table_schemas.ts";

const options = z.object({
  base: name.describe("The alternative that the others are compared with. By default the first."),
  codes: z.record(z.string(), name).describe(
    "The alternative that each value of the choice's column stands for.",
  ),
  reference: z.record(z.string(), name).describe(
    "For each categorical variable, the value that its others are compared with.",
  ),
  ranked: z.boolean().describe("The outcome is each alternative's rank, with 1 the best."),
  family: z.enum(["probit", "logit"]),
  errors: errorsSchema,
  covariance: z.enum(STRUCTURES).describe("By default full."),
  factors: z.int().min(1).max(20),
  firstVariance: z.number().min(1e-6).max(1e6).describe(
    "The variance of the first utility difference. By default 1.",
  ),
  random: list(z.string(), 25).describe("Coefficients that are normal across cases."),
  randomCorrelated: z.boolean(),
  fixed: z.record(z.string(), z.number().min(-1e30).max(1e30)).describe(
    "Parameters to hold, by name.",
  ),
  penalty: z.number().min(0).max(1e6).describe(
    "The strength of a pull towards independent errors. By default 0.",
  ),
  priors: z.record(
    z.string(),
    z.strictObject({ mean: z.number().min(-1e30).max(1e30), sd: z.number().min(1e-30) }),
  ).describe("Normal priors, by parameter."),
  standardErrors: z.enum(STANDARD_ERRORS),
  cluster: name.describe("The variable that groups cases for the standard errors."),
  recheck: z.boolean().describe("False skips rechecking an approximate fit with GHK."),
}).partial().shape;

export const fitBody = z.strictObject({
  data,
  formula: z.string().describe(
    "mlogit's: choice ~ generic | case-specific | alternative-specific.",
  ),
  ...tableFields,
  ...options,
});

const matrix = z.array(z.array(z.number()));
const score = { logLikelihood: z.number(), aic: z.number(), bic: z.number() };

export const fitRoute = operation({
  id: "choiceFit",
  path: "/v1/choice/fit",
  summary: "Fit a multinomial probit or logit to a table",
  upload: true,
  body: fitBody,
  progress: z.object({
    stage: z.string(),
    done: z.int(),
    total: z.int().optional(),
    logLikelihood: z.number().optional(),
  }),
  reply: z.object({
    converged: z.boolean(),
    ...score,
    coefficients: z.array(z.object({
      name: z.string(),
      kind: z.enum(["utility", "covariance", "random"]),
      fixed: z.boolean(),
      estimate: z.number(),
      standardError: z.number().nullable().describe(
        "Null if it is fixed, at zero on its boundary, or not identified.",
      ),
      z: z.number().nullable(),
      pValue: z.number().nullable(),
    })),
    standardErrors: z.enum(STANDARD_ERRORS),
    vcov: matrix.describe("In the order of `coefficients`."),
    errorCovariance: z.object({
      alternatives: z.array(z.string()),
      covariance: matrix,
      correlation: matrix,
    }).optional()
      .describe("Of the errors' differences from the base."),
    logit: z.object(score).describe("The logit with the same utilities."),
    cases: z.int(),
    excludedCases: z.int().describe("Left out by `filter` or `alternatives`."),
    droppedCases: z.int().describe("Left out by `dropMissing`."),
    clusters: z.int().optional(),
    evaluations: z.int(),
    recheck: z.object({
      draws: z.int(),
      logLikelihood: z.number(),
      moves: z.array(z.number().nullable()),
      largestMove: z.number(),
    }).optional().describe(
      "How far high-precision GHK would move each estimate, in its standard errors.",
    ),
    model: modelSchema,
    ...trustFields,
  }),
  async handle(services, { data, file, ...spec }, signal, { report }) {
    report?.({ stage: "reading", done: 0 });
    const { fit } = await import("../src/choice/estimation/mod.ts");
    return fit(services.choice, await loadTable(data, file, services), spec, { signal, report });
  },
});
