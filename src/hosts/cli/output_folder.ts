import { existsSync, rmSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Folder, Output } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { diskFolder, writePieces } from "../deno/disk_files.ts";

/** A folder that appears whole or not at all. It is refused, before any work, if it holds anything. */
export class OutputFolder {
  readonly #path: string;
  #saved = false;

  constructor(path: string) {
    this.#path = resolve(path);
    this.#attempt(() => {
      if (existsSync(path) && [...Deno.readDirSync(path)].length > 0) {
        throw new Error("it is not empty. Remove it, or give another --out.");
      }
      Deno.mkdirSync(dirname(this.#path), { recursive: true });
      Deno.removeSync(this.#newDraft());
    });
  }

  /** Returns what was saved, as read from the disk. A second call replaces the first's files. */
  save(output: Output): Folder {
    this.#attempt(() => {
      const draft = this.#newDraft();
      try {
        for (const [name, pieces] of output) writePieces(`${draft}/${name}`, pieces);
        if (this.#saved) rmSync(this.#path, { recursive: true });
        Deno.renameSync(draft, this.#path);
        this.#saved = true;
      } finally {
        rmSync(draft, { recursive: true, force: true });
      }
    });
    return diskFolder(this.#path);
  }

  #newDraft(): string {
    const draft = `${this.#path}.partial-${Deno.pid}`;
    Deno.mkdirSync(draft, { recursive: true });
    return draft;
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
