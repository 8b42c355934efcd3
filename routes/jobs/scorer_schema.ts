/** The fields of a scorer's fit, other than its files. */
import { z } from "zod";
import {
  groupSchema,
  representationSchema,
  SCORER_METHODS,
  shapeFields,
} from "../../src/symmetry/scoring/card.ts";
import { fileField, list } from "../table_schemas.ts";

const columns = list(
  z.union([z.string().max(1000), z.int().min(1)], "must be a name, or a number from 1"),
  4096,
)
  .refine(({ length }) => length > 0, "must not be empty");

export const columnSettings = z.strictObject({
  inputColumns: columns.describe("By default, all but the outputs."),
  outputColumns: columns.describe("By default, the last."),
  file: fileField,
}).partial();

export const scorerSettings = z.strictObject({
  method: z.enum(SCORER_METHODS).describe("By default chosen from the data and the group."),
  group: groupSchema,
  input: representationSchema,
  output: representationSchema.describe('A sum of tensors, or "classes".'),
  ...columnSettings.shape,
  runColumn: z.string().max(1000).describe("Examples that share its value are held out together."),
  ...shapeFields,
  steps: z.int().min(1).max(1e6).describe("Of Adam. By default by the size of the data."),
  tilt: z.number().min(0).max(180).describe(
    "Training turns each image by up to so many degrees. By default 0.",
  ),
  holdOut: z.number().min(0.01).max(0.5).describe(
    "The share to test on, without a `test`. By default 0.2.",
  ),
  baseline: z.boolean().describe("False skips the model with no symmetry."),
  seed: z.int().min(0).describe("By default 1."),
}).partial();
