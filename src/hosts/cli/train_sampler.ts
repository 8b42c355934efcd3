import { InputError, quote } from "../../input_error.ts";
import { METHODS } from "../../sampling/flow/model.ts";
import { namedTarget, TARGET_NAMES } from "../../sampling/targets/mod.ts";
import type { HeldOut } from "../../sampling/training/card.ts";
import {
  SAMPLER_RANGES,
  type SamplerSettings,
  samplerSettings,
} from "../../sampling/training/settings.ts";
import { samplingModules } from "../deno/kernel_modules.ts";
import { BODY_BYTES } from "../deno/services.ts";
import type { Arguments, Command } from "./command.ts";
import { ProgressBar } from "./progress_bar.ts";
import { readInput } from "./send.ts";
import { table } from "./table.ts";
import { TrainingFolder } from "./training_folder.ts";

function settingsFrom(args: Arguments, energy: WebAssembly.Module): SamplerSettings {
  const name = args.text("target");
  if (name === undefined) {
    throw new InputError(`--target is missing. It is one of ${TARGET_NAMES.join(", ")}.`);
  }
  const asked = args.text("method"), method = METHODS.find((known) => known === asked);
  if (asked !== undefined && !method) {
    throw new InputError(`--method is ${quote(asked)}, but must be ${METHODS.join(" or ")}.`);
  }
  return samplerSettings(
    namedTarget(energy, name),
    { method, ...args.integers(SAMPLER_RANGES) },
    args.has("data"),
  );
}

function heldOutTable(heldOut: HeldOut[]): string {
  return table([
    ["Steps", "ESS fraction", "log Z", "Std. error", "Pareto k", "Folded", "Reliable"],
    ...heldOut.map((row) =>
      [
        row.steps,
        row.essFraction,
        row.logZ,
        row.logZStandardError,
        row.paretoK,
        row.foldedShare,
        row.reliable ? "yes" : "no",
      ].map(String)
    ),
  ]);
}

export const trainSampler: Command = {
  name: "sampler train",
  summary: "Train a few-step sampler. Run it again to resume from its last checkpoint.",
  flags: {
    target: { value: "NAME", help: TARGET_NAMES.join(", ") },
    method: { value: "NAME", help: "osds (the default), or falcon (the default with --data)" },
    data: { value: "FILE", help: "Samples for falcon, a row each, in .npy or a table" },
    out: { value: "DIR", help: "The model's folder and name (default: my-TARGET-METHOD)" },
    seed: { value: "N", help: "Picks the first weights and every draw (default: 1)" },
    updates: { value: "N", help: "Updates on the method's own losses (default: 20000)" },
    tuning: { value: "N", help: "Updates on the likelihood of each step count (default: 6000)" },
    width: { value: "N", help: "Units in a layer (default: 16 to 64, by the dimension)" },
    depth: { value: "N", help: "Hidden layers (default: 3)" },
    knots: { value: "N", help: "Knots of each input's spline (default: 48; for particles 96)" },
    json: { help: "Print the model's card" },
  },
  async run(args) {
    const modules = samplingModules(), settings = settingsFrom(args, modules.energy);
    const data = args.text("data"),
      out = args.text("out") ?? `my-${settings.target}-${settings.method}`;
    const { readPoints } = await import("../../formats/read_arrays.ts");
    const samples = data === undefined
      ? undefined
      : await readPoints(await readInput(data, { bodyBytes: BODY_BYTES }), data);
    const { prepareTraining } = await import("../../sampling/training/train.ts");
    const train = await prepareTraining(settings, modules, samples);
    const folder = new TrainingFolder(out), bar = new ProgressBar();
    const model = train((progress) => {
      const { stage, done, total, figure } = progress;
      bar.update(stage, done, total, figure && `${figure.name} ${figure.value.toFixed(3)}`);
      folder.offer(progress);
    }, folder.resumeFrom);
    const text = folder.finish(model);
    if (args.has("json")) return console.log(text);
    console.log(heldOutTable(model.card.heldOut));
    console.log(
      `\nSaved in ${out}. Draw from it with: probity sample --model ${out} --count 10000`,
    );
  },
};
