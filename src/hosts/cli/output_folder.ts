import { dirname, join, resolve } from "node:path";
import type { Folder, Output } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { remove, statOf } from "../../jobs/disk.ts";
import { diskFolder, writePieces } from "../deno/disk_files.ts";

/** Inside the folder, since that may be a link or a mounted volume, which cannot be renamed over. */
const DRAFTS = ".partial";

/** A folder whose files appear only once all are written. One that holds anything is refused before any work. */
export class OutputFolder {
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
    this.#attempt(() => {
      if (statOf(path) && [...Deno.readDirSync(path)].some(({ name }) => name !== DRAFTS)) {
        throw new Error("it is not empty. Remove it, or give another --out.");
      }
      let nearest = resolve(path);
      while (!statOf(nearest)) nearest = dirname(nearest);
      Deno.removeSync(Deno.makeTempDirSync({ dir: nearest }));
    });
  }

  /** Returns what was saved, as read from the disk. */
  save(output: Output): Folder {
    const drafts = join(this.#path, DRAFTS);
    this.#attempt(() => {
      try {
        for (const [name, pieces] of output) {
          Deno.mkdirSync(dirname(join(drafts, name)), { recursive: true });
          writePieces(join(drafts, name), pieces);
        }
        for (const { name } of [...Deno.readDirSync(drafts)]) {
          Deno.renameSync(join(drafts, name), join(this.#path, name));
        }
      } finally {
        remove(drafts);
      }
    });
    return diskFolder(this.#path);
  }

  #attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      throw error instanceof InputError
        ? error
        : new InputError(`Cannot write the folder ${this.#path}: ${(error as Error).message}`);
    }
  }
}
