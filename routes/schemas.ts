/** Pieces that the routes' schemas share. */
import { z } from "zod";
import { METHODS } from "../src/choice/mod.ts";
import type { Element } from "../src/formats/read_json.ts";
import { Tensor } from "../src/numeric/tensor.ts";

const LEAVES = {
  number: { type: "number" },
  flag: { oneOf: [{ type: "boolean" }, { type: "integer", enum: [0, 1] }] },
  index: { type: "integer", minimum: 0 },
  log: { type: ["number", "null"] },
};

const elements = new WeakMap<z.core.$ZodType, Element>();

/**
 * An array of numbers with one of the given ranks. It is read straight into a `Tensor`, never
 * through zod, so the schema's own part is to describe it.
 */
export function tensor(leaf: keyof typeof LEAVES, ranks: number[], description: string) {
  const nest = (rank: number): object =>
    rank ? { type: "array", items: nest(rank - 1) } : LEAVES[leaf];
  const items = ranks.length === 1
    ? nest(ranks[0] - 1)
    : { anyOf: ranks.map((rank) => nest(rank - 1)) };
  const schema = z.custom<Tensor>((value) => value instanceof Tensor, "must be an array")
    .meta({ type: "array", items, description });
  elements.set(schema, leaf === "index" ? "number" : leaf);
  return schema;
}

/** The fields of a body that are tensors. */
export function tensorFields(body: z.ZodObject): Map<string, Element> {
  const fields = new Map<string, Element>();
  for (const [name, field] of Object.entries(body.shape)) {
    let inner = field;
    while (inner instanceof z.ZodOptional) inner = inner.unwrap();
    const element = elements.get(inner);
    if (element) fields.set(name, element);
  }
  return fields;
}

export const warnings = z.array(z.object({ code: z.string(), message: z.string() }));

/** What every choice reply says about how far to trust it. */
export const trustFields = {
  method: z.enum(METHODS).exclude(["auto"]).describe(
    "The method used for the largest choice sets.",
  ),
  errorEstimate: z.number().describe("The typical absolute error of a log probability."),
  warnings,
};
