import { z } from "zod";
import { heldOutSchema, SCORER_METHODS } from "../src/symmetry/scoring/card.ts";
import { operation } from "./operation.ts";
import { fileList, tensor, warnings } from "./schemas.ts";
import { fileField } from "./table_schemas.ts";

export const scoreRoute = operation({
  id: "symmetryScore",
  path: "/v1/symmetry/score",
  summary: "An equivariant model's outputs for rows of tensors, images or checkpoints",
  files: true,
  body: z.strictObject({
    model: z.string().describe("A scorer's name in /v1/models."),
    inputs: tensor("number", [1, 2, 3], "A row for each example, in the model's representation.")
      .optional(),
    files: fileList("One table or array; or images or checkpoints, each alone or in a zip archive.")
      .optional(),
    file: fileField.optional(),
    embed: z.boolean().optional().describe("Adds the invariant `embeddings`."),
  }),
  reply: z.object({
    model: z.string(),
    method: z.enum(SCORER_METHODS),
    outputs: tensor(
      "log",
      [2],
      "A row for each example. A classifier's are probabilities. One that overflowed is null.",
    ),
    columns: z.array(z.string()).optional().describe(
      "What the outputs, or the classes, are called.",
    ),
    labels: z.array(z.string().nullable()).optional().describe("Each example's likeliest class."),
    ranking: z.array(z.int()).optional().describe(
      "The checkpoints from 0, from the highest metric to the lowest.",
    ),
    names: z.array(z.string()).optional().describe("Of the images or checkpoints."),
    embeddings: tensor("log", [2], "Features that the group does not change.").optional(),
    novelty: tensor("log", [1], "The distance from the training data, 99% of which are within 1."),
    heldOut: heldOutSchema,
    equivariance: z.object({
      group: z.string(),
      strict: z.boolean().describe("Whether it is exact but for rounding."),
      relativeError: z.number().nullable().describe("Measured on the first few of these inputs."),
      heldOut: z.number().nullable().describe("The same on held-out examples."),
    }),
    warnings,
  }),
  handle: ({ scoring }, request, signal) => scoring(request, signal),
});
