import { z } from "zod";
import { MODEL_KIND, MODEL_VERSION } from "../src/choice/estimation/model.ts";
import { MAX_ALTERNATIVES } from "../src/choice/mod.ts";
import { errorsSchema } from "./choice.ts";
import { layoutFields, list, name, tableFields } from "./table_schemas.ts";

const { filter, alternatives, dropMissing } = tableFields;

/** R's jsonlite writes an empty object as an empty list. */
function settings<Shape extends z.ZodRawShape>(schema: z.ZodObject<Shape>) {
  return z.preprocess(
    (value) => Array.isArray(value) && value.length === 0 ? {} : value,
    schema.partial(),
  );
}

/** A fitted model, as a fit returns it and a prediction takes it. */
export const modelSchema = z.object({
  kind: z.literal(MODEL_KIND),
  formatVersion: z.int().refine((version) => version === MODEL_VERSION, "needs a newer Probity"),
  family: z.enum(["probit", "logit"]),
  errors: errorsSchema.optional(),
  formula: z.string(),
  layout: settings(z.object(layoutFields)),
  selection: settings(
    z.object({
      filter,
      alternatives,
      dropMissing,
      codes: z.record(z.string(), name),
      ranked: z.boolean(),
      cluster: name,
    }),
  ).optional(),
  withoutColumns: list(z.string()).optional(),
  caseVariables: list(z.string()).optional(),
  alternatives: z.array(z.string()).min(2).max(MAX_ALTERNATIVES),
  base: z.string(),
  categories: z.array(z.object({ term: z.string(), levels: z.array(z.string()).min(2).max(1000) }))
    .max(1000),
  coefficients: list(z.string()),
  random: list(z.string()),
  parameters: list(z.number(), 1e5),
  uncertainty: z.array(list(z.number(), 1e5)).max(1000),
}).describe("All that prediction needs. Store it as it is.");
