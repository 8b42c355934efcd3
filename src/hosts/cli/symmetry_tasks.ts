/** The commands that learn from examples of a symmetric function. */
import { discoverySettings } from "../../../routes/jobs/discovery_schema.ts";
import { columnSettings, scorerSettings } from "../../../routes/jobs/scorer_schema.ts";
import { parseField } from "../../formats/binary_record.ts";
import type { Folder } from "../../formats/stored_file.ts";
import { statOf } from "../../jobs/disk.ts";
import { SCORER_METHODS } from "../../symmetry/scoring/card.ts";
import type { FittedCard } from "../../symmetry/scoring/fit/fit.ts";
import { diskTree } from "../deno/disk_files.ts";
import type { Arguments, Command, Flag } from "./command.ts";
import { discoveryReport } from "./discovery_report.ts";
import { fileFolder, needed, runTask, settingsFrom } from "./run_task.ts";
import { heldOutTable } from "./scorer_report.ts";
import { flagOf } from "./send.ts";
import { FILE_FLAGS, fileFrom } from "./table_request.ts";

const LISTS = ["inputColumns", "outputColumns"], DEFAULT_OUT = "my-scorer";

const COLUMN_FLAGS: Record<string, Flag> = {
  input: { value: "SUM", help: "The input columns as tensors, such as 5T0+5T1" },
  output: { value: "SUM", help: "The output columns likewise" },
  outputs: { value: "FILE", help: "What to predict, if that is in a file of its own" },
  "input-columns": { value: "A,B", help: "By name or number (default: all but the outputs)" },
  "output-columns": { value: "A,B", help: "Likewise (default: the last)" },
};

async function inputsFrom(args: Arguments): Promise<Record<string, Folder>> {
  const inputs: Record<string, Folder> = {};
  for (const field of ["data", "outputs", "test", "testOutputs"]) {
    const path = field === "data" ? args.operand : args.text(flagOf(field));
    if (path !== undefined) {
      inputs[field] = statOf(path)?.isDirectory ? diskTree(path) : await fileFolder(path);
    }
  }
  return inputs;
}

function fitReport(
  { method, parameters, training, heldOut, equivariance }: FittedCard,
  out: string,
): string {
  return [
    `${method} for ${equivariance.group}, with ${parameters} parameters, on ${training.examples} examples in ${training.seconds} s`,
    heldOutTable(method, heldOut),
    `Relative equivariance error: ${equivariance.trained.toExponential(1)}`,
    `Saved in ${out}. Use it with: probity symmetry score FILE --model ${out}`,
  ].join("\n\n");
}

export const fitScorer: Command = {
  name: "symmetry fit",
  operand: "DATA",
  summary:
    "Fit an equivariant scorer. DATA is a table or array, or a folder or zip of images or checkpoints.",
  flags: {
    group: { value: "NAME", help: 'For a table: such as "O(3)", or generators as JSON' },
    ...COLUMN_FLAGS,
    out: { value: "DIR", help: `The model's folder and name (default: ${DEFAULT_OUT})` },
    method: { value: "NAME", help: `${SCORER_METHODS.join(", ")} (default: by the data)` },
    test: { value: "DATA", help: "Held-out examples (default: a share of DATA)" },
    "test-outputs": { value: "FILE", help: "As --outputs, for those" },
    "hold-out": { value: "SHARE", help: "That share (default: 0.2)" },
    "run-column": { value: "NAME", help: "Examples that share its value are held out together" },
    width: { value: "N", help: "Channels in a layer, a multiple of 4" },
    depth: { value: "N", help: "Hidden layers" },
    size: { value: "N", help: "The side that images are stretched to (default: up to 32)" },
    hues: { value: "N", help: "Hue is turned by 1/N of the circle (default: 3)" },
    tilt: { value: "DEGREES", help: "Turn training images at random, by up to this" },
    steps: { value: "N", help: "Updates (default: by the size of the data)" },
    "no-baseline": { help: "Skip the model with no symmetry" },
    seed: { value: "N", help: "Picks the split, the first weights and the batches (default: 1)" },
    ...FILE_FLAGS,
    json: { help: "Print the model's card" },
  },
  run(args) {
    const out = args.text("out") ?? DEFAULT_OUT;
    return runTask<FittedCard>(args, async () => ({
      task: {
        kind: "fit-scorer",
        ...settingsFrom(
          args,
          scorerSettings,
          LISTS,
          { ...fileFrom(args), ...args.has("no-baseline") && { baseline: false } },
        ),
      },
      inputs: await inputsFrom(args),
      out,
    }), (card) => fitReport(card, out));
  },
};

export const discover: Command = {
  name: "symmetry discover",
  operand: "FILE",
  summary: "Find which of some groups a table's outputs respect.",
  flags: {
    group: {
      value: "NAME",
      repeatable: true,
      help: 'A candidate, such as "O(3)", or generators as JSON',
    },
    ...COLUMN_FLAGS,
    layers: { value: "N", help: "1 is a linear model (default: 2)" },
    width: { value: "N", help: "Hidden units of each kind (default: by the size of the data)" },
    rows: { value: "N", help: "The most to fit (default: as many as are quick)" },
    tolerance: { value: "SHARE", help: "The smallest break that counts (default: by the noise)" },
    seed: { value: "N", help: "Picks the rows and the starts (default: 0)" },
    ...FILE_FLAGS,
    json: { help: "Print the whole result" },
  },
  run: (args) =>
    runTask(args, async () => {
      needed(args, "group");
      const settings = settingsFrom(args, discoverySettings.extend(columnSettings.shape), LISTS, {
        groups: args.texts("group").map(parseField),
        ...fileFrom(args),
      });
      return { task: { kind: "discover-symmetry", ...settings }, inputs: await inputsFrom(args) };
    }, discoveryReport),
};
