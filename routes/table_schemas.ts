/** The fields that say what a request's table is, and where things are in it. */
import { z } from "zod";
import { METHODS } from "../src/choice/mod.ts";
import type { Table } from "../src/formats/table.ts";
import { TensorTable } from "../src/formats/tensor_table.ts";
import type { Services } from "./operation.ts";

/** Alternatives are often numbered, and so a number serves as a name. */
export const name = z.preprocess(
  (value) => typeof value === "number" ? String(value) : value,
  z.string().max(1000),
);

/** R unboxes a vector of one, so a single item serves as a list. */
export function list<Item extends z.ZodType>(item: Item, most = 1000) {
  return z.preprocess(
    (value) => value === undefined || Array.isArray(value) ? value : [value],
    z.array(item).max(most),
  );
}

export const layoutFields = {
  case: list(name, 10).describe("The column, or columns, that name a case."),
  alternative: name.describe("The column that names the alternative. It makes the data long."),
  columns: z.record(z.string(), z.record(z.string(), name)).describe(
    "For wide data: each variable's column for each alternative.",
  ),
  available: z.union([z.string(), z.literal(false)], "must be a variable's name, or false")
    .describe("The variable that is 1 where an alternative is available."),
  weights: name.describe("The variable with each case's weight."),
};

const file = z.strictObject({
  separator: z.string(),
  decimal: z.enum([".", ","]),
  encoding: z.string(),
  headerLine: z.int().min(1),
  sheet: name,
}).partial();

export const fileField = file.describe("Overrides what is detected about a file.");

export const data = z.custom<NonNullable<unknown>>((value) => value !== undefined).meta({
  type: ["array", "object", "string"],
  description: "A list of records, an object of columns, or the text of a CSV file.",
});

/** All optional, in fitting and in prediction alike. */
export const tableFields = z.object({
  ...layoutFields,
  file: fileField,
  filter: z.string().describe(
    "Keeps the rows where this holds, as in `PURPOSE in (1, 3) & CHOICE != 0`.",
  ),
  alternatives: list(name).describe("The alternatives to keep."),
  dropMissing: z.boolean().describe(
    "Leaves out cases with an empty cell or no valid choice, instead of refusing them.",
  ),
  method: z.enum(METHODS),
  draws: z.int().min(1),
  seed: z.int().min(0).max(2 ** 32),
}).partial().shape;

export async function loadTable(
  sent: unknown,
  options: z.output<typeof file> | undefined,
  { bodyBytes }: Pick<Services, "bodyBytes">,
): Promise<Table> {
  if (sent instanceof TensorTable) return sent;
  const { readTable, tableFromJson } = await import("../src/formats/tables/mod.ts"),
    limits = { cells: bodyBytes / 8 };
  if (sent instanceof Uint8Array) return readTable(sent, options ?? {}, limits);
  return typeof sent === "string"
    ? readTable(new TextEncoder().encode(sent), options ?? {}, limits)
    : tableFromJson(sent, limits);
}
