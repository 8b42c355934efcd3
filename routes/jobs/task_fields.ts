/** What a host must know of tasks, without loading their schemas. */

/** The fields that may be a served model's name. */
export const MODEL_FIELDS = ["model", "tokenizer", "adapter", "edited"];
/** Those that may only be a file. */
export const FILE_FIELDS = [
  "data",
  "edits",
  "examples",
  "text",
  "context",
  "outputs",
  "test",
  "testOutputs",
  "samples",
  "prmtop",
  "coordinates",
];

/** The kinds that a GPU speeds up, and the rest. */
export const GPU_KINDS = ["edit", "evaluate-edits", "tare", "generate"] as const;
export const CPU_KINDS = [
  "train-sampler",
  "train-emulator",
  "fit-scorer",
  "discover-symmetry",
  "fit",
] as const;
export const TASK_KINDS = [...GPU_KINDS, ...CPU_KINDS];
export type TaskKind = typeof TASK_KINDS[number];
