/** What every owner's services share: threads, a GPU, models' folders and the data directory. */
import type { Services } from "../../../routes/operation.ts";
import { ChoiceEngine } from "../../choice/mod.ts";
import { Accelerator } from "../../learning/device/accelerator.ts";
import { type HostLimits, serverLimits } from "../limits.ts";
import { type FolderStore, modelFolders } from "../model_folders.ts";
import { samplingModules } from "../package_files.ts";
import { gpuHost } from "./hardware.ts";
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

/** All that the likelihood's routes need. */
export type CoreServices = Omit<Services, "sampling" | "scoring"> & { owner: string };

/** Disposing of it stops its threads. */
export class Machine implements Disposable {
  readonly modules = samplingModules();
  readonly accelerator = new Accelerator(gpuHost);
  readonly limits: HostLimits;
  readonly pool?: WorkerPool;
  readonly data?: DataDirectory;
  readonly #folders: FolderStore;

  constructor(readonly options: DenoOptions) {
    const { threads = navigator.hardwareConcurrency, megabytes, seconds, data } = options;
    this.limits = serverLimits(megabytes, seconds);
    this.#folders = modelFolders(options.models, options.preferred);
    this.data = data && new DataDirectory(data, this.#folders, threads);
    this.pool = threads > 0 ? new WorkerPool(this.modules, threads) : undefined;
  }

  coreFor(owner: string): CoreServices {
    const { modules, limits, accelerator, pool } = this,
      { heavy, models = this.#folders } = this.data?.of(owner) ?? {};
    return {
      choice: new ChoiceEngine({
        module: modules.choice,
        models,
        limits,
        accelerator,
        pool: pool?.serving("choice"),
      }),
      owner,
      heavy,
      models,
      bodyBytes: limits.bodyBytes,
      closing: this.options.closing,
      residentBytes: () => Deno.memoryUsage().rss,
    };
  }

  [Symbol.dispose](): void {
    for (const owned of [this.pool, this.data, this.accelerator]) owned?.[Symbol.dispose]();
  }
}
