import { z } from "zod";
import { parseField } from "../src/formats/binary_record.ts";
import { modelSchema } from "./model_schema.ts";
import { operation } from "./operation.ts";
import { tensor, trustFields } from "./schemas.ts";
import { data, list, loadTable, name, tableFields } from "./table_schemas.ts";

/** A whole fit serves as its model, and so does the JSON text of either. */
function unwrapped(sent: unknown): unknown {
  const value = typeof sent === "string" ? parseField(sent) : sent;
  return value instanceof Object && "model" in value ? value.model : value;
}

const scenario = z.strictObject({
  name: z.string(),
  set: list(z.strictObject({
    variable: z.string(),
    alternative: name.optional().describe("By default, every alternative."),
    to: z.union([z.number(), z.string()], "must be a number or an expression").describe(
      "As in `cost * 1.1`.",
    ),
  })),
  remove: list(name),
}).partial();

const interval = {
  estimate: z.number(),
  standardError: z.number(),
  lower: z.number(),
  upper: z.number(),
};
const shares = z.array(z.object({ alternative: z.string(), ...interval }));
const effects = z.array(z.object({
  variable: z.string(),
  of: z.string().nullable().describe(
    "The alternative whose value changes; null for a variable of the case.",
  ),
  level: z.string().nullable().describe(
    "For a categorical variable: the level that it changes to.",
  ),
  on: z.string().describe("The alternative whose share responds."),
  ...interval,
}));

export const predictRoute = operation({
  id: "choicePredict",
  path: "/v1/choice/predict",
  summary:
    "Shares, scenarios, marginal effects, elasticities and willingness to pay, from a fitted model",
  upload: true,
  body: z.strictObject({
    model: z.preprocess(unwrapped, modelSchema),
    data: data.optional(),
    ...tableFields,
    asFitted: z.boolean().optional().describe(
      "`data` is the fitted table: use just the cases that the fit used.",
    ),
    scenarios: list(scenario, 100).optional(),
    effects: z.union([z.boolean(), list(z.string())], "must be true, or a list of variables")
      .optional()
      .describe("The variables to give marginal effects and elasticities for; true for all."),
    price: z.string().optional().describe(
      "The coefficient that willingness to pay is measured in.",
    ),
    level: z.number().gt(0).lt(1).optional().describe("Of the intervals. By default 0.95."),
    probabilities: z.boolean().optional().describe("Adds each case's probabilities."),
  }),
  reply: z.object({
    alternatives: z.array(z.string()),
    level: z.number(),
    cases: z.int(),
    shares: shares.optional(),
    probabilities: tensor("number", [2], "Cases by `alternatives`.").optional(),
    caseIds: z.array(z.string()).optional(),
    scenarios: z.array(z.object({ name: z.string(), shares, changes: shares })).optional(),
    marginalEffects: effects.optional(),
    elasticities: effects.optional(),
    willingnessToPay: z.array(z.object({ name: z.string(), ...interval })).optional(),
    ...trustFields,
  }),
  async handle(services, { data, file, ...spec }, signal) {
    const { predict } = await import("../src/choice/estimation/mod.ts");
    return predict(
      services.choice,
      data === undefined ? undefined : await loadTable(data, file, services),
      spec,
      signal,
    );
  },
});
