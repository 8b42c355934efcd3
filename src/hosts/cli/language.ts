/** The commands on language models. */
import type { z } from "zod";
import { editSettings, generateSettings, tuneSettings } from "../../../routes/jobs/tasks.ts";
import { device } from "../../../routes/schemas.ts";
import { EDIT_METHODS } from "../../editing/options.ts";
import { printable } from "../../formats/escape.ts";
import type { Folder } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { statOf } from "../../jobs/disk.ts";
import type { Task } from "../../jobs/queue.ts";
import type { Warning } from "../../warning.ts";
import { diskFolder } from "../deno/disk_files.ts";
import { namesFolder, shippedFolder, shippedLanguageModels } from "../model_folders.ts";
import type { Arguments, Command, Flag } from "./command.ts";
import { editReport, scoreTable } from "./edit_report.ts";
import { fileFolder, needed, runTask, settingsFrom } from "./run_task.ts";

const MODEL_FLAGS: Record<string, Flag> = {
  model: {
    value: "PATH",
    help: "A Hugging Face folder, a GGUF or llama2.c file, or a shipped model's name",
  },
  tokenizer: {
    value: "PATH",
    help: "A tokenizer.json or llama2.c tokenizer, in place of the model's own",
  },
};
const ADAPTER_FLAG = {
  adapter: { value: "DIR", help: "A LoRA adapter, or TARE's editors, to apply" },
};
const RUN_FLAGS: Record<string, Flag> = {
  device: { value: "NAME", help: "auto (the default), webgpu or wasm" },
  threads: { value: "N", help: "By default one a core, up to 8" },
  json: { help: "Print the whole result" },
};

function modelFolder(word: string): Folder {
  const shipped = shippedLanguageModels();
  if (shipped.includes(word) && !namesFolder(word)) return diskFolder(shippedFolder(word));
  if (statOf(word)) return diskFolder(word);
  throw new InputError(
    `There is no file or folder ${word}. The shipped language models are ${shipped.join(", ")}.`,
  );
}

function runOnModel<Result extends { warnings: Warning[] }>(
  args: Arguments,
  { task, schema, files }: { task(): Task; schema: z.ZodObject; files: string[] },
  show: (result: Result) => string,
): Promise<void> {
  return runTask(args, async () => {
    const whole = { ...task(), ...settingsFrom(args, schema.extend({ device }), ["layers"]) },
      inputs: Record<string, Folder> = { model: modelFolder(needed(args, "model")) };
    for (const flag of ["tokenizer", "adapter"]) {
      if (args.has(flag)) inputs[flag] = diskFolder(args.text(flag)!);
    }
    for (const flag of files.filter((flag) => args.has(flag))) {
      inputs[flag] = await fileFolder(args.text(flag)!);
    }
    return { task: whole, inputs };
  }, show);
}

export const generate: Command = {
  name: "generate",
  summary: "Continue a prompt with a language model, greedily.",
  flags: {
    ...MODEL_FLAGS,
    ...ADAPTER_FLAG,
    prompt: { value: "TEXT", repeatable: true, help: "By default empty" },
    tokens: { value: "N", help: "The most to add (default: 32)" },
    context: { value: "FILE", help: "For Larimar: a long text to answer from" },
    ...RUN_FLAGS,
  },
  run(args) {
    const prompt = args.has("prompt") ? args.texts("prompt") : [""];
    return runOnModel<{ completions: { text: string }[]; warnings: Warning[] }>(
      args,
      { task: () => ({ kind: "generate", prompt }), schema: generateSettings, files: ["context"] },
      ({ completions }) =>
        completions.map(({ text }, i) => (prompt[i] + text).split("\n").map(printable).join("\n"))
          .join("\n"),
    );
  },
};

export const edit: Command = {
  name: "edit",
  summary: "Edit facts in a language model, and report on the result.",
  flags: {
    ...MODEL_FLAGS,
    ...ADAPTER_FLAG,
    edits: {
      value: "FILE",
      help: "JSON, JSON Lines or a table, with prompt, subject and target_new",
    },
    out: { value: "DIR", help: "The edited model's folder" },
    method: { value: "NAME", help: `${EDIT_METHODS.join(", ")} (default: by the model)` },
    text: { value: "FILE", help: "Ordinary text to protect (default: the model writes its own)" },
    delta: { help: "Save only the change, as a LoRA adapter" },
    precision: { value: "NAME", help: "float32, float16 or bfloat16 (default: as it was)" },
    forget: { help: "For Larimar: take these facts out of the memory" },
    layers: { value: "N,N", help: "From 0 (default: found by trial)" },
    strength: { value: "SHARE", help: "Of its residual, that one edit alone would deliver" },
    "batch-size": { value: "N", help: "Subjects solved together; 1 is sequential" },
    steps: { value: "N", help: "The most for fitting a target" },
    energy: { value: "SHARE", help: "Of the keys' variance, in the low-rank part" },
    "prior-share": { value: "SHARE", help: "FastEdit's alpha" },
    "compress-every": { value: "N", help: "Keys between compressions of the history" },
    cache: {
      value: "DIR",
      help: "For key statistics and resuming (default: probity in the user's cache)",
    },
    ...RUN_FLAGS,
  },
  run: (args) =>
    runOnModel<Parameters<typeof editReport>[0]>(
      args,
      {
        task: () => ({ kind: "edit", edits: needed(args, "edits") }),
        schema: editSettings,
        files: ["edits", "text"],
      },
      (report) => `${editReport(report)}\n\nSaved in ${args.text("out")}.`,
    ),
};

export const tare: Command = {
  name: "tare",
  summary: "Train token-aware editors on a frozen language model.",
  flags: {
    ...MODEL_FLAGS,
    examples: { value: "FILE", help: "JSON, JSON Lines or a table, with prompt and completion" },
    out: { value: "DIR", help: "The editors' folder, for --adapter" },
    editors: { value: "N", help: "In each layer (default: 8)" },
    active: { value: "N", help: "That a token uses (default: 3)" },
    steps: { value: "N", help: "Updates (default: 300)" },
    rate: { value: "X", help: "Adam's peak rate (default: 0.01)" },
    seed: { value: "N", help: "Picks the held-out examples and the batches (default: 1)" },
    ...RUN_FLAGS,
  },
  run: (args) =>
    runOnModel<Parameters<typeof scoreTable>[0]>(
      args,
      {
        task: () => ({ kind: "tare", examples: needed(args, "examples") }),
        schema: tuneSettings,
        files: ["examples"],
      },
      (report) => `${scoreTable(report)}\n\nSaved in ${args.text("out")}. Apply it with --adapter.`,
    ),
};
