import { InputError, quote } from "../../input_error.ts";
import { diskFolder } from "../deno/disk_files.ts";
import { deviceHost } from "../deno/hardware.ts";
import { shippedFolder } from "../model_folders.ts";
import type { Command } from "./command.ts";
import { OutputFolder } from "./output_folder.ts";
import { ProgressBar } from "./progress_bar.ts";

/** These reproduce the shipped models. */
const STEPS = { dense: 2000, moe: 2000, larimar: 1500 };

export const trainDemo: Command = {
  name: "demo train",
  operand: "KIND",
  summary: "Train a demonstration language model. KIND is dense, moe or larimar.",
  flags: {
    out: { value: "DIR", help: "The model's folder (default: my-countries-KIND)" },
    seed: { value: "N", help: "Picks the first weights and the text (default: 1)" },
    steps: { value: "N", help: "Updates (default: as the shipped model's card says)" },
    threads: { value: "N", help: "By default one a core, up to 8" },
  },
  async run(args) {
    const kind = args.operand as keyof typeof STEPS;
    if (!Object.hasOwn(STEPS, kind)) {
      throw new InputError(`KIND is ${quote(kind)}, but must be dense, moe or larimar.`);
    }
    const seed = args.integer("seed", 0, Number.MAX_SAFE_INTEGER) ?? 1,
      steps = args.integer("steps", 1, 1e6) ?? STEPS[kind];
    const out = args.text("out") ?? `my-countries-${kind}`,
      folder = new OutputFolder(out),
      bar = new ProgressBar();
    const { trainDemo } = await import("../../editing/demo/train.ts"),
      { WasmDevice } = await import("../../learning/device/wasm_device.ts");
    using device = new WasmDevice(deviceHost(args.integer("threads", 1, 256)));
    const dense = kind === "larimar" ? diskFolder(shippedFolder("countries-dense")) : new Map();
    folder.save(
      await trainDemo(
        device,
        { kind, seed, steps },
        dense,
        (done, loss) => bar.update("training", done, steps, `loss ${loss.toFixed(3)}`),
      ),
    );
    console.log(`Saved in ${out}.`);
  },
};
