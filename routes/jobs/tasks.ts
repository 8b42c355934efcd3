/** The kinds of heavy work, and their fields. A request names files by their hash, never by a path. */
import { z } from "zod";
import { EMULATOR_RANGES } from "../../src/choice/emulator/settings.ts";
import { EDIT_METHODS } from "../../src/editing/options.ts";
import { PRECISIONS } from "../../src/formats/precisions.ts";
import { FILE_ID } from "../../src/jobs/file_store.ts";
import { targetSchema } from "../../src/sampling/targets/defined/schema.ts";
import { samplerOptions } from "../../src/sampling/training/settings.ts";
import { fitBody } from "../fit.ts";
import { device } from "../schemas.ts";
import { list } from "../table_schemas.ts";
import { discoverySettings } from "./discovery_schema.ts";
import { columnSettings, scorerSettings } from "./scorer_schema.ts";
import type { TaskKind } from "./task_fields.ts";

export const fileId = z.string().regex(
  FILE_ID,
  "must be a file's SHA-256, as POST /v1/files gives it",
);
const file = z.strictObject({ file: fileId });
const orFile = <Inline extends z.ZodType>(inline: Inline, what: string) =>
  z.union([inline, file], `must be ${what}, or {"file": ID} for an upload`);
const records = orFile(z.array(z.unknown()), "a list");
const text = orFile(z.string(), "text");

const folder = z.strictObject({ files: z.record(z.string(), fileId) });
const rows = z.array(z.union([z.number(), z.array(z.number())]));
const table = orFile(z.union([z.string(), rows]), "a table's text, or rows of numbers");
const examples = z.union(
  [table, folder],
  `must be a table's text, rows of numbers, {"file": ID} or {"files": {NAME: ID}}`,
);

const source = z.union(
  [z.string(), file, folder],
  'must be a name in /v1/models, {"file": ID} or {"files": {NAME: ID}}',
);

const language = {
  model: source.describe("A Hugging Face folder, or one GGUF or llama2.c file."),
  tokenizer: source.optional().describe("In place of the model's own."),
  adapter: source.optional().describe("A LoRA adapter, or TARE's editors."),
  device,
};

const judged = {
  ...language,
  edits: records.describe(
    "In EasyEdit's, CounterFact's or ZsRE's layout. A file may be JSON, JSON Lines or a table.",
  ),
  text: text.optional().describe("Ordinary text. By default the model writes its own."),
};

const named = {
  name: z.string().regex(
    /^(?!job-)[a-z\d][\w.-]{0,63}$/i,
    "must be up to 64 letters, digits, dots and dashes, and not start with job-",
  ).optional()
    .describe("What the model is served as. By default job-ID."),
};

function ranged<Name extends string>(ranges: Record<Name, readonly [number, number]>) {
  const fields = Object.entries<readonly [number, number]>(ranges).map((
    [name, [least, most]],
  ) => [name, z.int().min(least).max(most).optional()]);
  return Object.fromEntries(fields) as Record<Name, z.ZodOptional<z.ZodInt>>;
}

export const editSettings = z.strictObject({
  method: z.enum(EDIT_METHODS).describe(
    "By default memit-f, or moe-flat or larimar for those models.",
  ),
  layers: list(z.int().min(0), 64).refine(({ length }) => length > 0, "must not be empty").describe(
    "From 0. By default found by trial.",
  ),
  strength: z.number().min(0.01).max(0.999).describe(
    "The share of its residual that a typical edit would deliver alone.",
  ),
  batchSize: z.int().min(1).max(1000).describe(
    "Subjects that are solved together. 1 edits them one by one.",
  ),
  steps: z.int().min(1).max(200).describe("The most for fitting a target."),
  energy: z.number().min(0.01).max(0.999).describe(
    "The share of the keys' variance in the low-rank part.",
  ),
  priorShare: z.number().min(0).max(1).describe("FastEdit's alpha."),
  compressEvery: z.int().min(1).describe("Keys between compressions of the history."),
  delta: z.boolean().describe("Saves only the change, as a LoRA adapter."),
  precision: z.enum(Object.keys(PRECISIONS) as (keyof typeof PRECISIONS)[]).describe(
    "By default as it was, or float32 if quantized.",
  ),
  forget: z.boolean().describe("For Larimar: takes these facts out of the memory."),
}).partial();

export const tuneSettings = z.strictObject({
  ...ranged({
    editors: [1, 64],
    active: [1, 64],
    steps: [1, 1e6],
    seed: [0, Number.MAX_SAFE_INTEGER],
  }),
  rate: z.number().positive().max(1).optional(),
});

export const generateSettings = z.strictObject({
  tokens: z.int().min(1).max(1024).optional().describe("The most to add. By default 32."),
});

export const TASKS = {
  edit: z.strictObject({ ...judged, ...editSettings.shape, ...named }),
  "evaluate-edits": z.strictObject({
    ...judged,
    edited: source.optional().describe("The edited model. With `adapter`, by default `model`."),
  }),
  tare: z.strictObject({
    ...language,
    examples: records.describe("Each has a prompt and a completion."),
    ...tuneSettings.shape,
    ...named,
  }),
  generate: z.strictObject({
    ...language,
    prompt: list(z.string().max(100_000), 256).refine(
      ({ length }) => length > 0,
      "must not be empty",
    ).describe("One, or a list."),
    ...generateSettings.shape,
    context: text.optional().describe("For Larimar: a long text to answer from."),
  }),
  "train-sampler": z.strictObject({
    target: z.union(
      [z.string(), targetSchema],
      "must be a benchmark's name, or a definition with a `kind`",
    ),
    data: file.optional().describe("The target's table. For a benchmark, the same as `samples`."),
    prmtop: file.optional().describe("A molecule's Amber topology."),
    coordinates: file.optional().describe("A structure of that molecule."),
    samples: file.optional().describe("Your own samples of the target, which may be biased."),
    ...samplerOptions.shape,
    ...named,
  }),
  "train-emulator": z.strictObject({
    errors: z.enum(["normal", "gumbel"]).optional(),
    ...ranged(EMULATOR_RANGES),
    ...named,
  }),
  "fit-scorer": z.strictObject({
    data: examples.describe(
      "A table or array, or a folder or zip archive of images or checkpoints.",
    ),
    outputs: table.optional().describe("What to predict, if that is not in `data`."),
    test: examples.optional().describe("Held-out examples, in place of a share of `data`."),
    testOutputs: table.optional(),
    ...scorerSettings.shape,
    ...named,
  }),
  "discover-symmetry": z.strictObject({
    data: table,
    outputs: table.optional().describe("If they are not in `data`."),
    ...columnSettings.shape,
    ...discoverySettings.shape,
  }),
  fit: fitBody.extend({ data: fitBody.shape.data.describe('The table itself, or {"file": ID}.') }),
} satisfies Record<TaskKind, z.ZodObject>;

export type TaskOf<Kind extends TaskKind> = z.output<typeof TASKS[Kind]>;
