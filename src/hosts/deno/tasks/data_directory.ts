/** A machine's part in the jobs: its folder, each owner's view of the queue and files, and the threads that work on them. */
import { join } from "node:path";
import type { HeavyServices } from "../../../../routes/operation.ts";
import { namesIn, remove } from "../../../jobs/disk.ts";
import { diskStorage } from "../../../jobs/disk_store.ts";
import { homeOf, type Storage } from "../../../jobs/file_store.ts";
import { expire } from "../../../jobs/pairing.ts";
import type { JobProgress, JobQueue, Success, Task } from "../../../jobs/queue.ts";
import { SqliteQueue } from "../../../jobs/sqlite_queue.ts";
import type { Runner } from "../../../jobs/work.ts";
import type { ModelStore } from "../../../model_store.ts";
import { Lane } from "../lane.ts";
import type { FolderStore } from "../../model_folders.ts";
import { onThread, type ThreadSettings } from "../thread.ts";
import { Holdings } from "./holdings.ts";
import type { TaskOrder } from "./task_worker.ts";

export interface DataSettings {
  path: string;
  /** For what is learned about models. By default inside `path`, as are the next two. */
  cache?: string;
  queue?: JobQueue;
  storage?: Storage;
}

const CHECK_SECONDS = 60;

export class DataDirectory implements Disposable {
  readonly queue: JobQueue;
  readonly #storage: Storage;
  readonly #settings: DataSettings;
  readonly #folders: FolderStore;
  readonly #threads: number;
  readonly #lanes = { checks: new Lane(), runs: new Lane() };

  constructor(settings: DataSettings, folders: FolderStore, threads: number) {
    [this.#settings, this.#folders, this.#threads] = [settings, folders, Math.max(1, threads)];
    this.queue = settings.queue ?? new SqliteQueue(settings.path);
    this.#storage = settings.storage ?? diskStorage(settings.path);
  }

  of(owner: string): { heavy: HeavyServices; models: ModelStore } {
    const holdings = this.#holdings(owner), { jobs, files } = holdings;
    const tasks: HeavyServices["tasks"] = {
      check: async (task, signal) => {
        const tooLate =
          `Checking the job took over ${CHECK_SECONDS} seconds. Send less in one job.`;
        await this.#lanes.checks.take(
          { signal, owner, seconds: CHECK_SECONDS, tooLate },
          (signal) => this.#start(owner, task, { onlyCheck: true }, { signal }),
        );
      },
      run: async (task, seconds, signal) => {
        const tooLate =
          `The work ran past the limit of ${seconds} seconds. Raise \`seconds\`, or send it as a job of kind ${task.kind}.`;
        return (await this.#lanes.runs.take(
          { signal, owner, seconds, tooLate },
          (signal) => this.#start(owner, task, {}, { signal }),
        )).result;
      },
    };
    return {
      heavy: { jobs, files, tasks, unfinished: () => this.queue.unfinished() },
      models: holdings,
    };
  }

  readonly runner: Runner = {
    run: async ({ id, owner, task }, report, signal) => {
      // A worker that has lost the job may not know it yet, so each attempt drafts in a folder of its own.
      const own = join(this.#settings.path, "work", id),
        drafts = join(own, "drafts", crypto.randomUUID());
      remove(join(own, "drafts"));
      const success = await this.#start(owner, task, {
        folders: { notes: join(own, "notes"), drafts },
      }, { signal, report });
      for (const file of new Set(Object.values(success.artifacts))) {
        await this.#storage.of(owner).adopt(join(drafts, file), file);
      }
      return success;
    },
    tidy: async (over) => {
      const folder = join(this.#settings.path, "work");
      for (const id of await over(namesIn(folder))) remove(join(folder, id));
    },
  };

  expire(before: Date): Promise<void> {
    return expire(this.queue, this.#storage, before);
  }

  [Symbol.dispose](): void {
    this.queue[Symbol.dispose]();
  }

  #holdings(owner: string): Holdings {
    return new Holdings(this.queue.of(owner), this.#storage.of(owner), this.#folders);
  }

  async #start(
    owner: string,
    task: Task,
    order: Partial<TaskOrder>,
    settings: ThreadSettings<JobProgress>,
  ): Promise<Success> {
    const { path, cache = join(path, homeOf(owner), "cache") } = this.#settings;
    const paths = await this.#holdings(owner).pathsFor(task);
    const whole: TaskOrder = {
      ...order,
      task,
      paths,
      threads: this.#threads,
      folders: { ...order.folders, cache },
    };
    return await onThread(new URL("./task_worker.ts", import.meta.url), whole, settings) as Success;
  }
}
