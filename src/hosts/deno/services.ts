import type { Services } from "../../../routes/operation.ts";
import { ChoiceEngine } from "../../choice/mod.ts";
import { kernelModule } from "./kernel_modules.ts";
import { modelFolders } from "./model_folders.ts";
import { WorkerPool } from "./worker_pool.ts";

export interface DenoOptions {
  /** For large requests. By default one a core; with 0, they run on the calling thread. */
  threads?: number;
  /** Folders of models, besides the shipped ones. */
  models?: string[];
}

/** What the app needs, on Deno. Disposing of it stops its threads. */
export function denoServices(options: DenoOptions = {}): Services & Disposable {
  const { threads = navigator.hardwareConcurrency } = options;
  const module = kernelModule("choice"), models = modelFolders(options.models);
  const pool = threads > 0 ? new WorkerPool(module, threads) : undefined;
  const limits = { replyValues: 2 ** 25, drawValues: 2 ** 23, work: 2e11 };
  return {
    choice: new ChoiceEngine({ module, models, limits, pool }),
    models,
    bodyBytes: 2 ** 28,
    [Symbol.dispose]: () => pool?.[Symbol.dispose](),
  };
}
