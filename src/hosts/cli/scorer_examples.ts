import { InputError, quote } from "../../input_error.ts";
import { statOf } from "../../jobs/disk.ts";
import { diskFolder } from "../deno/disk_files.ts";
import { kernelModule } from "../package_files.ts";
import type { Command } from "./command.ts";
import { OutputFolder } from "./output_folder.ts";
import { ProgressBar } from "./progress_bar.ts";

/** Where Debian's dataset-fashion-mnist puts it. */
export const FASHION_FOLDER = "/usr/share/datasets/fashion-mnist";

export const scorerExamples: Command = {
  name: "symmetry examples",
  operand: "NAME",
  summary:
    "Make data to fit a scorer to. NAME is o5, inertia, scattering, mlp-zoo, cnn-zoo, fashion or biased-fashion.",
  flags: {
    out: { value: "DIR", help: "The folder to make (default: NAME)" },
    count: { value: "N", help: "Training rows or images, or a zoo's runs" },
    seed: { value: "N", help: "By default 1" },
    fashion: { value: "DIR", help: `Fashion-MNIST's four files (default: ${FASHION_FOLDER})` },
  },
  async run(args) {
    const { EXAMPLE_SETS } = await import("../../symmetry/scoring/examples/mod.ts"),
      set = EXAMPLE_SETS.get(args.operand);
    if (!set) {
      throw new InputError(
        `NAME is ${quote(args.operand)}, but must be one of ${
          [...EXAMPLE_SETS.keys()].join(", ")
        }.`,
      );
    }
    const count = args.integer("count", 2, 60_000) ?? set.count,
      seed = args.integer("seed", 0, Number.MAX_SAFE_INTEGER) ?? 1;
    const out = args.text("out") ?? args.operand,
      folder = new OutputFolder(out),
      bar = new ProgressBar();
    const fashion = (path = args.text("fashion") ?? FASHION_FOLDER) => {
      if (statOf(path)) return diskFolder(path);
      throw new InputError(
        `There is no ${path}. Install Debian's dataset-fashion-mnist, or give --fashion.`,
      );
    };
    folder.save(
      await set.make({
        count,
        seed,
        fashion,
        module: kernelModule("layers"),
        report: (done) => bar.update("training", done, count),
      }),
    );
    console.log(`Saved in ${out}. Fit a scorer with: probity symmetry fit ${set.flags(out)}`);
  },
};
