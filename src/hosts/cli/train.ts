import {
  EMULATOR_DEFAULTS,
  EMULATOR_RANGES,
  emulatorSettings,
} from "../../choice/emulator/settings.ts";
import type { TrainingProgress } from "../../choice/emulator/train.ts";
import { InputError, quote } from "../../input_error.ts";
import { kernelModule } from "../package_files.ts";
import { CARD_FILE } from "../../model_store.ts";
import type { Command } from "./command.ts";
import { ProgressBar } from "./progress_bar.ts";
import { TrainingFolder } from "./training_folder.ts";

const DEFAULTS = { ...EMULATOR_DEFAULTS.normal, out: "my-emulator" },
  GUMBEL_DEFAULTS = EMULATOR_DEFAULTS.gumbel;

export const train: Command = {
  name: "choice train",
  summary: "Train an emulator. Run it again to resume from its last checkpoint.",
  flags: {
    out: {
      value: "DIR",
      help: `The model's folder, which is also its name (default: ${DEFAULTS.out})`,
    },
    errors: {
      value: "FAMILY",
      help: "normal (the default), whose emulator also serves t errors, or gumbel",
    },
    seed: {
      value: "N",
      help: `Picks the problems and the first weights (default: ${DEFAULTS.seed})`,
    },
    examples: {
      value: "N",
      help:
        `Problems to label (default: ${DEFAULTS.examples}; for gumbel ${GUMBEL_DEFAULTS.examples})`,
    },
    steps: {
      value: "N",
      help:
        `Updates of the network (default: ${DEFAULTS.steps}; for gumbel ${GUMBEL_DEFAULTS.steps})`,
    },
    json: { help: "Print the model's card" },
  },
  async run(args) {
    const errors = args.text("errors") ?? "normal";
    if (errors !== "normal" && errors !== "gumbel") {
      throw new InputError(
        `--errors is ${
          quote(errors)
        }, but must be normal or gumbel. The normal's emulator serves t errors too.`,
      );
    }
    const settings = emulatorSettings({ errors, ...args.integers(EMULATOR_RANGES) });
    const out = args.text("out") ?? DEFAULTS.out;
    const folder = new TrainingFolder(out), { resumeFrom } = folder, bar = new ProgressBar();
    const report = (progress: TrainingProgress) => {
      const { stage, done, total, loss } = progress;
      bar.update(stage, done, total, loss === undefined ? "" : `loss ${loss.toFixed(3)}`);
      folder.offer(progress);
    };

    // tfjs takes over a second to load, so no other command does.
    const { trainEmulator } = await import("../../choice/emulator/train.ts");
    const modules = { choice: kernelModule("choice"), tensor: kernelModule("tensor") };
    const text = folder.finish(await trainEmulator(settings, { modules, report, resumeFrom }));
    console.log(
      args.has("json")
        ? text
        : `Saved in ${out}; its ${CARD_FILE} has its accuracy. Serve it with --models ${out}`,
    );
  },
};
