import { METHODS } from "../../sampling/methods.ts";
import type { HeldOut } from "../../sampling/training/card.ts";
import { REPLAYS, type SamplerOptions, samplerOptions } from "../../sampling/training/settings.ts";
import { samplingModules } from "../package_files.ts";
import { modelFolders } from "../model_folders.ts";
import { LARGEST_INPUT_BYTES } from "../deno/tasks/setting.ts";
import type { Command } from "./command.ts";
import { ProgressBar } from "./progress_bar.ts";
import { settingsFrom } from "./run_task.ts";
import { printWarnings, readInput } from "./send.ts";
import { table } from "./table.ts";
import { TARGET_FLAGS, targetFrom } from "./target_flags.ts";
import { TrainingFolder } from "./training_folder.ts";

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
  summary: "Train a sampler for a target. Run it again to resume from its last checkpoint.",
  flags: {
    ...TARGET_FLAGS,
    samples: { value: "FILE", help: "Your own samples, which may be biased: .npy, a table or DCD" },
    out: { value: "DIR", help: "The model's folder and name (default: my-TARGET-METHOD)" },
    minutes: { value: "N", help: "The time to finish in (default: 8, or no limit with --updates)" },
    method: { value: "NAME", help: `${METHODS.join(", ")} (default: by the target)` },
    seed: { value: "N", help: "Picks the first weights and every draw (default: 1)" },
    updates: { value: "N", help: "The most on the method's own losses" },
    tuning: { value: "N", help: "The most on the model's own reweighted draws" },
    width: { value: "N", help: "Units in a layer" },
    depth: { value: "N", help: "Hidden layers" },
    knots: { value: "N", help: "Knots of each input's spline" },
    steps: { value: "N", help: "Of a path, for tb, vargrad and vgs" },
    replay: { value: "SOURCE", help: `For tb, vargrad and osds: ${REPLAYS.join(", ")}` },
    exploration: { value: "SHARE", help: "Added to early steps' variance at first (default: 2)" },
    langevin: { value: "BOOLEAN", help: "Let the drift follow the energy (default: false)" },
    "learned-variance": { value: "BOOLEAN", help: "Of each step (default: true)" },
    neighbours: { value: "N", help: "Of each particle, for hollowflow (default: 6)" },
    json: { help: "Print the model's card" },
  },
  async run(args) {
    const options = settingsFrom(args, samplerOptions, []) as SamplerOptions;
    const read = async (flag: string) =>
      args.has(flag)
        ? await readInput(args.text(flag)!, { bodyBytes: LARGEST_INPUT_BYTES })
        : undefined;
    const asked = await targetFrom(args);
    const { request: target, files } = typeof asked === "string"
      ? { request: asked, files: { data: await read("data") } }
      : asked;
    const { prepareTraining } = await import("../../sampling/training/train.ts");
    const { name, train } = await prepareTraining(
      { target, files: { ...files, samples: await read("samples") }, options },
      { modules: samplingModules(), models: modelFolders() },
    );
    const out = args.text("out") ?? `my-${name}`,
      folder = new TrainingFolder(out),
      bar = new ProgressBar();
    const model = train((progress) => {
      const { stage, done, total, figure } = progress;
      bar.update(stage, done, total, figure && `${figure.name} ${figure.value.toFixed(3)}`);
      folder.offer(progress);
    }, folder.resumeFrom);
    const text = folder.finish(model), { heldOut, reference, warnings } = model.card;
    if (args.has("json")) return console.log(text);
    console.log(heldOutTable(heldOut));
    const error = reference.standardError ? ` ± ${reference.standardError.toPrecision(2)}` : "";
    console.log(
      `\nWithout the model, log Z is ${reference.logZ.toFixed(4)}${error} (${reference.source}).`,
    );
    printWarnings(warnings, args);
    console.log(`Saved in ${out}. Draw from it with: probity sample --model ${out} --count 10000`);
  },
};
