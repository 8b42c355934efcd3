import { z } from "zod";

export const moleculeSchema = z.strictObject({
  kind: z.literal("molecule"),
  temperature: z.number().min(10).max(2000).default(300).describe("In kelvins"),
  solvent: z.enum(["obc1", "obc2", "none"]).default("obc1").describe("Amber's igb 2, 5 and 6"),
  cisTrans: z.enum(["kept", "both"]).default("kept").describe(
    "Whether peptide and double bonds stay as the coordinates have them",
  ),
});

export type MoleculeRequest = z.infer<typeof moleculeSchema>;
