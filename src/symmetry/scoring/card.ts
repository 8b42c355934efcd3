/** A scorer's card: what serving reads of it, and the settings that a fit takes. */
import { z } from "zod";

export const SCORER_KIND = "equivariant-scorer", FORMAT_VERSION = 1;
const TENSOR_METHODS = ["grepsnet", "ekan"] as const,
  CHECKPOINT_METHODS = ["nfn-np", "nfn-hnp"] as const,
  IMAGE_METHODS = ["jcgel", "jcgel-soft"] as const;
export const SCORER_METHODS = [...TENSOR_METHODS, ...CHECKPOINT_METHODS, ...IMAGE_METHODS] as const;

const matrices = z.array(z.array(z.array(z.number().min(-1e3).max(1e3)))).optional();
export const groupSchema = z.union(
  [z.string().max(100), z.strictObject({ generators: matrices, lieGenerators: matrices })],
  'must be a name such as "SO(3)", or {generators, lieGenerators} with lists of matrices whose entries are within 1,000',
);
export const representationSchema = z.string().max(2000).describe(
  "A sum of tensors, such as 5T0+5T1.",
);

export const shapeFields = {
  width: z.int().min(4).max(256).multipleOf(4).describe("Channels in a layer."),
  depth: z.int().min(1).max(8).describe("Hidden layers."),
  size: z.int().min(8).max(64).multipleOf(4).describe("The side that images are stretched to."),
  hues: z.int().min(1).max(6).describe("The group turns hue by 1 / hues of the circle."),
};

const { width, depth, size, hues } = shapeFields, counts = z.array(z.int().min(1)).min(2).max(17);
const tensors = z.object({
  group: groupSchema,
  input: representationSchema,
  output: representationSchema,
  width,
  depth,
  averaged: z.boolean().optional(),
  bend: z.number().optional(),
});
const images = z.object({ size, hues, width, depth });
const checkpoints = z.object({ taps: counts, smallest: counts, largest: counts, width, depth });

export type TensorArchitecture = z.output<typeof tensors>;
export type ImageArchitecture = z.output<typeof images>;
export type CheckpointArchitecture = z.output<typeof checkpoints>;

const classes = z.array(z.string()).min(2), names = z.array(z.string()).optional();

/** With the stored arrays, all that it takes to build the network. */
export const blueprintSchema = z.discriminatedUnion("method", [
  z.object({ method: z.enum(TENSOR_METHODS), architecture: tensors, classes: classes.optional() }),
  z.object({ method: z.enum(IMAGE_METHODS), architecture: images, classes }),
  z.object({
    method: z.enum(CHECKPOINT_METHODS),
    architecture: checkpoints,
    classes: z.undefined().optional(),
  }),
]);
export type Blueprint = z.output<typeof blueprintSchema>;

const metrics = z.record(
  z.string(),
  z.object({
    value: z.number().nullable(),
    standardError: z.number().nullable(),
    interval: z.array(z.number().nullable()).length(2).describe("At 95%."),
    better: z.enum(["lower", "higher"]),
  }),
);

export const heldOutSchema = z.object({
  examples: z.int(),
  metrics,
  baseline: z.object({ name: z.string(), parameters: z.int(), metrics }).optional().describe(
    "A model with no symmetry, trained alike.",
  ),
}).describe("On examples that the fit never saw.");

/** What a reply repeats. A card says more. */
export const recordSchema = z.object({
  columns: z.object({ inputs: names, outputs: names }).optional(),
  multiplyAdds: z.number().positive(),
  heldOut: heldOutSchema,
  equivariance: z.object({ trained: z.number().nullable() }),
  warnings: z.array(z.object({ code: z.string(), message: z.string() })),
});
export type ScorerCard = Blueprint & z.output<typeof recordSchema>;
