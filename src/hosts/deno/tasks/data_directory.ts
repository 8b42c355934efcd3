/** A server's jobs, files and caches, and the threads that work on them. */
import { join } from "node:path";
import { FILE_FIELDS, MODEL_FIELDS } from "../../../../routes/jobs/tasks.ts";
import type { HeavyServices } from "../../../../routes/operation.ts";
import { InputError, quote } from "../../../input_error.ts";
import { remove, statOf } from "../../../jobs/disk.ts";
import { DiskStore } from "../../../jobs/disk_store.ts";
import type { JobProgress, Success, Task } from "../../../jobs/queue.ts";
import { type QueueSettings, SqliteQueue } from "../../../jobs/sqlite_queue.ts";
import type { Runner } from "../../../jobs/work.ts";
import {
  ADAPTER_KIND,
  LANGUAGE_MODEL_KIND,
  type ModelCard,
  type ModelStore,
  WEIGHTS_FILE,
} from "../../../model_store.ts";
import { filePaths } from "../disk_files.ts";
import { Lane } from "../lane.ts";
import type { FolderStore } from "../model_folders.ts";
import { onThread, type ThreadSettings } from "../thread.ts";
import type { TaskOrder } from "./task_worker.ts";

export interface DataSettings extends QueueSettings {
  path: string;
  /** For what is learned about models. By default inside `path`. */
  cache?: string;
}

const CHECK_SECONDS = 60;

export class DataDirectory implements HeavyServices, Disposable {
  readonly queue: SqliteQueue;
  readonly files: DiskStore;
  readonly #settings: DataSettings;
  readonly #folders: FolderStore;
  readonly #threads: number;
  readonly #lanes = { checks: new Lane(), runs: new Lane() };

  constructor(settings: DataSettings, folders: FolderStore, threads: number) {
    [this.#settings, this.#folders, this.#threads] = [settings, folders, Math.max(1, threads)];
    this.queue = new SqliteQueue(settings.path, settings);
    this.files = new DiskStore(settings.path);
  }

  /** The models in folders, and those that jobs have made. */
  readonly models: ModelStore = {
    cards: async () => {
      const [made, own] = [await this.queue.models(), await this.#folders.cards()];
      return new Map([
        ...own,
        ...[...made].filter(([name]) => !own.has(name)).map(([name, { card }]) =>
          [name, card as ModelCard] as const
        ),
      ]);
    },
    weights: async (name) =>
      Deno.readFile(new Map(await this.#modelPaths(name)).get(WEIGHTS_FILE)!),
  };

  readonly tasks: HeavyServices["tasks"] = {
    check: async (task, signal) => {
      const tooLate = `Checking the job took over ${CHECK_SECONDS} seconds. Send less in one job.`;
      await this.#lanes.checks.take(
        { signal, seconds: CHECK_SECONDS, tooLate },
        (signal) => this.#start(task, { onlyCheck: true }, { signal }),
      );
    },
    run: async (task, seconds, signal) => {
      const tooLate =
        `The work ran past the limit of ${seconds} seconds. Raise \`seconds\`, or send it as a job of kind ${task.kind}.`;
      return (await this.#lanes.runs.take(
        { signal, seconds, tooLate },
        (signal) => this.#start(task, {}, { signal }),
      )).result;
    },
  };

  readonly runner: Runner = {
    run: async ({ id, task }, report, signal) => {
      const own = join(this.#settings.path, "work", id), drafts = join(own, "drafts");
      remove(drafts);
      const success = await this.#start(task, { folders: { notes: join(own, "notes"), drafts } }, {
        signal,
        report,
      });
      for (const file of new Set(Object.values(success.artifacts))) {
        this.files.adopt(join(drafts, file), file);
      }
      return success;
    },
    tidy: async (isOver) => {
      const folder = join(this.#settings.path, "work");
      for (const { name } of statOf(folder) ? [...Deno.readDirSync(folder)] : []) {
        if (await isOver(name)) remove(join(folder, name));
      }
    },
  };

  [Symbol.dispose](): void {
    this.queue[Symbol.dispose]();
  }

  async #start(
    task: Task,
    order: Partial<TaskOrder>,
    settings: ThreadSettings<JobProgress>,
  ): Promise<Success> {
    const paths: TaskOrder["paths"] = {}, { path, cache = join(path, "cache") } = this.#settings;
    for (const field of [...MODEL_FIELDS, ...FILE_FIELDS]) {
      const value = task[field],
        { file, files } = Object(value) as { file?: unknown; files?: Record<string, string> };
      if (typeof file === "string") paths[field] = this.#storedPaths({ [field]: file }, field);
      else if (files && !Array.isArray(files)) paths[field] = this.#storedPaths(files, field);
      else if (value !== undefined && MODEL_FIELDS.includes(field)) {
        paths[field] = await this.#languagePaths(value as string, field);
      }
    }
    const whole: TaskOrder = {
      ...order,
      task,
      paths,
      threads: this.#threads,
      folders: { ...order.folders, cache },
    };
    return await onThread(new URL("./task_worker.ts", import.meta.url), whole, settings) as Success;
  }

  #storedPaths(ids: Record<string, string>, field: string): [string, string][] {
    return Object.entries(ids).map(([name, id]) => {
      const path = this.files.pathOf(id);
      if (path !== undefined) return [name, path];
      throw new InputError(
        `\`${field}\` names the file ${quote(id)}, which is not here. Upload it to /v1/files.`,
      );
    });
  }

  async #modelPaths(name: string): Promise<[string, string][]> {
    const folder = this.#folders.pathOf(name);
    return folder === undefined
      ? this.#storedPaths((await this.queue.models()).get(name)!.artifacts, "model")
      : filePaths(folder);
  }

  async #languagePaths(name: string, field: string): Promise<[string, string][]> {
    const kind = field === "adapter" ? ADAPTER_KIND : LANGUAGE_MODEL_KIND;
    const known = [...await this.models.cards()].filter(([, card]) => card.kind === kind).map((
      [name],
    ) => name);
    if (known.includes(name)) return this.#modelPaths(name);
    throw new InputError(
      `\`${field}\` is ${quote(name)}, but no ${kind.replace("-", " ")} has that name${
        known.length > 0 ? `. There are ${known.slice(0, 50).join(", ")}` : ""
      }. ` +
        "Upload your own to /v1/files: a request cannot name a path.",
    );
  }
}
