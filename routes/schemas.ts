/** Pieces that the routes' schemas share. */
import { z } from "zod";
import { METHODS } from "../src/choice/mod.ts";
import type { Element } from "../src/formats/read_json.ts";
import { DEVICE_CHOICES } from "../src/learning/device/device.ts";
import { Tensor } from "../src/numeric/tensor.ts";

const LEAVES = {
  number: { type: "number" },
  flag: { oneOf: [{ type: "boolean" }, { type: "integer", enum: [0, 1] }] },
  index: { type: "integer", minimum: 0 },
  log: { type: ["number", "null"] },
};

export type FieldKind = Element | "bytes" | "files";

const BASE64 = { type: "string", contentEncoding: "base64" };

/** A form's files for one field, each beside the name that it was sent under. */
export class FileParts extends Array<[name: string, bytes: Uint8Array]> {}

const elements = new WeakMap<z.core.$ZodType, FieldKind>();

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

/** A file's content: a tensor of bytes, or base64. */
export function bytes(description: string) {
  const schema = z.custom<Tensor | string>().transform((value, context) => {
    try {
      if (value instanceof Tensor && value.data instanceof Uint8Array) return value.data;
      return Uint8Array.fromBase64(value as string);
    } catch {
      context.issues.push({
        code: "custom",
        input: value,
        message: "must be a file, a U8 tensor or base64",
      });
      return z.NEVER;
    }
  }).meta({ ...BASE64, description });
  elements.set(schema, "bytes");
  return schema;
}

/** Named files: parts of one name, U8 tensors named `FIELD.NAME`, or base64 in a list or by name. */
export function fileList(description: string) {
  const content = bytes("").or(z.instanceof(Uint8Array));
  const schema = z.custom<unknown>().transform((value, context) => {
    const entries = value instanceof FileParts
      ? value
      : value instanceof Tensor || typeof value === "string"
      ? [["0", value] as const]
      : Object.entries(Object(value));
    const files = entries.map(([name, own]) => ({ name, bytes: content.safeParse(own).data! }));
    if (files.every(({ bytes }) => bytes)) return files;
    context.issues.push({
      code: "custom",
      input: value,
      message: "must be files, U8 tensors or base64",
    });
    return z.NEVER;
  }).meta({
    type: ["array", "object"],
    items: BASE64,
    additionalProperties: BASE64,
    description,
  });
  elements.set(schema, "files");
  return schema;
}

/** The fields of a body that are tensors. */
export function tensorFields(body: z.ZodObject): Map<string, Element> {
  return new Map(
    [...fieldKinds(body)].filter((entry): entry is [string, Element] =>
      entry[1] !== "bytes" && entry[1] !== "files"
    ),
  );
}

/** Those, and the fields that are files. */
export function fieldKinds(body: z.ZodObject): Map<string, FieldKind> {
  const fields = new Map<string, FieldKind>();
  for (const [name, field] of Object.entries(body.shape)) {
    let inner = field;
    while (inner instanceof z.ZodOptional) inner = inner.unwrap();
    const element = elements.get(inner);
    if (element) fields.set(name, element);
  }
  return fields;
}

export const warnings = z.array(z.object({ code: z.string(), message: z.string() }));

export const device = z.enum(DEVICE_CHOICES).optional().describe(
  "By default auto: a hardware GPU, where there is one and the work suits it.",
);
export const deviceUsed = z.enum(["webgpu", "wasm"]).describe("Where the work was done.");

/** What every choice reply says about how far to trust it. */
export const trustFields = {
  method: z.enum(METHODS).exclude(["auto"]).describe(
    "The method used for the largest choice sets.",
  ),
  errorEstimate: z.number().describe("The typical absolute error of a log probability."),
  warnings,
};

const figure = z.number().nullable();

/** What every evaluation replies. */
export const evaluationFields = {
  passed: z.boolean().describe("By the default gate."),
  metrics: z.record(
    z.string(),
    z.object({
      value: figure.describe("Null where it is infinite."),
      standardError: figure,
      interval: z.array(figure).length(2).describe("At 95%."),
      better: z.enum(["lower", "higher"]),
      floor: figure.optional().describe("What a faultless subject would score."),
      floorPoints: z.int().optional().describe(
        "The size of the floor's sets, where they had to be smaller.",
      ),
      pValue: figure.optional().describe(
        "The chance that a faultless subject would score as badly.",
      ),
      passed: z.boolean().optional(),
    }),
  ),
  warnings,
};
