import type { Services } from "../../../routes/operation.ts";
import { ChoiceEngine } from "../../choice/mod.ts";
import { Accelerator } from "../../learning/device/accelerator.ts";
import { SamplingEngine } from "../../sampling/mod.ts";
import type { Scoring } from "../../symmetry/scoring/mod.ts";
import { threadAuditor } from "./auditor.ts";
import { gpuHost } from "./hardware.ts";
import { kernelModule, samplingModules } from "./kernel_modules.ts";
import { modelFolders } from "./model_folders.ts";
import { DataDirectory, type DataSettings } from "./tasks/data_directory.ts";
import { WorkerPool } from "./worker_pool.ts";

export const BODY_BYTES = 2 ** 28;

export interface DenoOptions {
  /** For large requests. By default one a core; with 0, they run on the calling thread. */
  threads?: number;
  /** Folders of models, besides the shipped ones. */
  models?: string[];
  /** One model's folder, which may hide another of the same name. */
  preferred?: string;
  /** Without it there are no jobs, files or language models. */
  data?: DataSettings;
}

/** What the app needs, on Deno. Disposing of it stops its threads. */
export function denoServices(
  options: DenoOptions = {},
): Services & Disposable & { heavy?: DataDirectory } {
  const { threads = navigator.hardwareConcurrency } = options;
  const module = kernelModule("choice"), modules = samplingModules();
  const folders = modelFolders(options.models, options.preferred);
  const heavy = options.data && new DataDirectory(options.data, folders, threads),
    models = heavy?.models ?? folders;
  const pool = threads > 0 ? new WorkerPool(modules, threads) : undefined;
  const limits = { replyValues: 2 ** 25, drawValues: 2 ** 23, work: 2e11 },
    accelerator = new Accelerator(gpuHost);
  let scoring: Promise<Scoring> | undefined;
  const startScoring = async () => {
    // Not a literal, which Deno would read at start-up.
    const { scoringOn }: typeof import("../../symmetry/scoring/mod.ts") = await import(
      import.meta.resolve("../../symmetry/scoring/mod.ts")
    );
    return scoringOn({
      module: modules.layers,
      models,
      limits: { ...limits, pixels: 2 ** 25, unpackedBytes: 2 ** 29 },
      pool: pool?.serving("scoring"),
    });
  };
  return {
    choice: new ChoiceEngine({
      module,
      models,
      limits,
      accelerator,
      pool: pool?.serving("choice"),
    }),
    sampling: new SamplingEngine({
      modules,
      models,
      limits,
      accelerator,
      pool: pool?.serving("sampling"),
    }),
    scoring: async (request, signal) => (await (scoring ??= startScoring()))(request, signal),
    comparisons: pool?.serving("evaluation"),
    auditor: threadAuditor(),
    heavy,
    models,
    bodyBytes: BODY_BYTES,
    [Symbol.dispose]() {
      for (const owned of [pool, heavy, accelerator]) owned?.[Symbol.dispose]();
    },
  };
}
