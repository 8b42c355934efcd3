import type { Services } from "../../../routes/operation.ts";
import { ChoiceEngine } from "../../choice/mod.ts";
import { Accelerator } from "../../learning/device/accelerator.ts";
import { SamplingEngine } from "../../sampling/mod.ts";
import type { Scoring } from "../../symmetry/scoring/mod.ts";
import { serverLimits } from "../limits.ts";
import { threadAuditor } from "./auditor.ts";
import { gpuHost } from "./hardware.ts";
import { samplingModules } from "../package_files.ts";
import { modelFolders } from "../model_folders.ts";
import { DataDirectory, type DataSettings } from "./tasks/data_directory.ts";
import { WorkerPool } from "./worker_pool.ts";

export interface DenoOptions {
  /** For large requests. By default one a core; with 0, they run on the calling thread. */
  threads?: number;
  /** Folders of models, besides the shipped ones. */
  models?: string[];
  /** One model's folder, which may hide another of the same name. */
  preferred?: string;
  /** Without it there are no jobs, files or language models. */
  data?: DataSettings;
  /** Limits: of a body in MiB, and of a request's work. */
  megabytes?: number;
  seconds?: number;
  closing?: AbortSignal;
}

export interface DenoServices extends Services, Disposable {
  data?: DataDirectory;
  /** The same for an owner of an API key, on the same threads. */
  of(owner: string): Services;
}

/** What the app needs, on Deno. Disposing of it stops its threads. */
export function denoServices(options: DenoOptions = {}): DenoServices {
  const { threads = navigator.hardwareConcurrency, megabytes, seconds } = options;
  const modules = samplingModules(), folders = modelFolders(options.models, options.preferred);
  const data = options.data && new DataDirectory(options.data, folders, threads);
  const pool = threads > 0 ? new WorkerPool(modules, threads) : undefined;
  const limits = serverLimits(megabytes, seconds), { bodyBytes } = limits;
  const accelerator = new Accelerator(gpuHost), auditor = threadAuditor();
  const of = (owner: string): Services => {
    const { heavy, models = folders } = data?.of(owner) ?? {}, host = { models, limits, accelerator };
    let scoring: Promise<Scoring> | undefined;
    const startScoring = async () => {
      // Not a literal, which Deno would read at start-up.
      const { scoringOn }: typeof import("../../symmetry/scoring/mod.ts") = await import(
        import.meta.resolve("../../symmetry/scoring/mod.ts")
      );
      return scoringOn({
        module: modules.layers,
        models,
        limits,
        pool: pool?.serving("scoring"),
      });
    };
    return {
      choice: new ChoiceEngine({ ...host, module: modules.choice, pool: pool?.serving("choice") }),
      sampling: new SamplingEngine({ ...host, modules, pool: pool?.serving("sampling") }),
      scoring: async (request, signal) => (await (scoring ??= startScoring()))(request, signal),
      comparisons: pool?.serving("evaluation"),
      ...{ auditor, heavy, models, bodyBytes },
      closing: options.closing,
      residentBytes: () => Deno.memoryUsage().rss,
    };
  };
  return {
    ...of(""),
    data,
    of,
    [Symbol.dispose]() {
      for (const owned of [pool, data, accelerator]) owned?.[Symbol.dispose]();
    },
  };
}
