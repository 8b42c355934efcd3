import { z } from "zod";
import { groupSchema, representationSchema } from "../src/symmetry/scoring/card.ts";
import { operation } from "./operation.ts";
import { tensor, warnings } from "./schemas.ts";

export const basisRoute = operation({
  id: "symmetryBasis",
  path: "/v1/symmetry/basis",
  summary: "The linear maps between two representations that commute with a group",
  body: z.strictObject({
    group: groupSchema,
    input: representationSchema,
    output: representationSchema,
    basis: z.boolean().optional().describe("Adds an orthonormal basis."),
    matrix: tensor("number", [2], "Outputs by inputs. Adds its projection.").optional(),
  }),
  reply: z.object({
    dimension: z.number(),
    group: z.string(),
    input: z.string(),
    output: z.string(),
    shape: z.array(z.int()).length(2).describe(
      "Of a map's matrix: the widths of the output and the input.",
    ),
    blocks: z.array(
      z.object({ input: z.string(), output: z.string(), dimension: z.int(), copies: z.int() }),
    ),
    basis: tensor("number", [3], "`dimension` matrices.").optional(),
    projection: tensor("number", [2], "The nearest equivariant matrix.").optional(),
    distance: z.number().optional().describe("From `matrix` to that, over the norm of `matrix`."),
    warnings,
  }),
  handle: async (_, request, signal) =>
    (await import("../src/symmetry/linear/basis.ts")).equivariantMaps(request, signal),
});
