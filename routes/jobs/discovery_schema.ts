/** The fields of a discovery, other than its data. */
import { z } from "zod";
import { DISCOVERY_RANGES } from "../../src/symmetry/discovery/settings.ts";
import { groupSchema, representationSchema } from "../../src/symmetry/scoring/card.ts";

const { groups, layers, width, rows, tolerance } = DISCOVERY_RANGES;
const within = (
  [least, most]: readonly [number, number],
  number: z.ZodNumber | z.ZodInt = z.int(),
) => number.min(least).max(most).optional();

export const discoverySettings = z.strictObject({
  groups: z.array(groupSchema).min(groups[0]).max(groups[1]).describe(
    "Candidates, all on one space.",
  ),
  input: representationSchema.describe("The inputs as a sum of tensors, such as 2T1."),
  output: representationSchema.describe("The outputs likewise, such as T0."),
  seed: z.int().min(0).optional().describe("Picks the rows and the starts. By default 0."),
  layers: within(layers).describe("By default 2. A linear model has 1."),
  width: within(width).describe(
    "Hidden units of each kind. By default 3 to 8, by the data's size.",
  ),
  rows: within(rows).describe("The most to fit. By default as many as are quick."),
  tolerance: within(tolerance, z.number()).describe(
    "The smallest break that counts, over the outputs' root mean square. By default 0.05 to 0.25, by the noise.",
  ),
});
