/** The models and files that one owner may name: those in the server's folders, and its own. */
import { FILE_FIELDS, MODEL_FIELDS } from "../../../../routes/jobs/task_fields.ts";
import { InputError, quote } from "../../../input_error.ts";
import type { FileStore } from "../../../jobs/file_store.ts";
import type { MadeModels, OwnJobs, Task } from "../../../jobs/queue.ts";
import {
  ADAPTER_KIND,
  LANGUAGE_MODEL_KIND,
  type ModelCard,
  type ModelStore,
  WEIGHTS_FILE,
} from "../../../model_store.ts";
import { filePaths } from "../disk_files.ts";
import type { FolderStore } from "../../model_folders.ts";
import type { TaskOrder } from "./task_worker.ts";

type Paths = [name: string, path: string][];

export class Holdings implements ModelStore {
  #made: MadeModels = new Map();

  constructor(readonly jobs: OwnJobs, readonly files: FileStore, readonly folders: FolderStore) {}

  async cards(): Promise<Map<string, ModelCard>> {
    // While the queue is down, the stateless routes go on with the models that were last seen.
    this.#made = await this.jobs.models().catch((error) =>
      error instanceof InputError ? this.#made : Promise.reject(error)
    );
    const cards = new Map(await this.folders.cards());
    for (const [name, { card }] of this.#made) {
      if (!cards.has(name)) cards.set(name, card as ModelCard);
    }
    return cards;
  }

  async weights(name: string): Promise<Uint8Array> {
    return Deno.readFile(new Map(await this.#modelPaths(name)).get(WEIGHTS_FILE)!);
  }

  async pathsFor(task: Task): Promise<TaskOrder["paths"]> {
    const paths: TaskOrder["paths"] = {};
    for (const field of [...MODEL_FIELDS, ...FILE_FIELDS]) {
      const value = task[field],
        { file, files } = Object(value) as { file?: unknown; files?: Record<string, string> };
      if (typeof file === "string") {
        paths[field] = await this.#storedPaths({ [field]: file }, field);
      } else if (files && !Array.isArray(files)) {
        paths[field] = await this.#storedPaths(files, field);
      } else if (value !== undefined && MODEL_FIELDS.includes(field)) {
        paths[field] = await this.#languagePaths(value as string, field);
      }
    }
    return paths;
  }

  #storedPaths(ids: Record<string, string>, field: string): Promise<Paths> {
    return Array.fromAsync(Object.entries(ids), async ([name, id]): Promise<Paths[number]> => {
      const path = await this.files.pathOf(id);
      if (path !== undefined) return [name, path];
      throw new InputError(
        `\`${field}\` names the file ${quote(id)}, which is not here. Upload it to /v1/files.`,
      );
    });
  }

  /** Of a model that `cards` has listed. */
  async #modelPaths(name: string): Promise<Paths> {
    const folder = this.folders.pathOf(name);
    return folder === undefined
      ? await this.#storedPaths(this.#made.get(name)!.artifacts, "model")
      : filePaths(folder);
  }

  async #languagePaths(name: string, field: string): Promise<Paths> {
    // Here an outage must show, or a job would fail for a model that is only out of reach.
    if (this.folders.pathOf(name) === undefined) this.#made = await this.jobs.models();
    const kind = field === "adapter" ? ADAPTER_KIND : LANGUAGE_MODEL_KIND;
    const known = [...await this.cards()].filter(([, card]) => card.kind === kind).map(([name]) =>
      name
    );
    if (known.includes(name)) return this.#modelPaths(name);
    throw new InputError(
      `\`${field}\` is ${quote(name)}, but no ${kind.replace("-", " ")} has that name${
        known.length > 0 ? `. There are ${known.slice(0, 50).join(", ")}` : ""
      }. Upload your own to /v1/files: a request cannot name a path.`,
    );
  }
}
