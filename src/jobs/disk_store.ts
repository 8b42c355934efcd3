/** Files in a folder, each named by its hash. One appears there whole, by a rename, or not at all. */
import { dirname, join } from "node:path";
import { namesIn, remove, statOf } from "./disk.ts";
import { explainFullDisk, explainUnusable } from "./disk_full.ts";
import {
  FILE_ID,
  type FileStore,
  homeOf,
  MARKS,
  refuseLargeFile,
  SQLITE_MARK,
  type Storage,
} from "./file_store.ts";
import { DATABASE_FILE } from "./job_database.ts";

/** An upload that has been silent this long was cut off by a crash. */
const STALE_MILLISECONDS = 3600_000;

function removeOlder(folder: string, before: Date, kept?: Set<string>): void {
  for (const name of namesIn(folder)) {
    const path = join(folder, name);
    if (!kept?.has(name) && (statOf(path)?.mtime ?? before) < before) remove(path);
  }
}

/** Opens an empty file, and makes its folder. */
async function create(path: string): Promise<Deno.FsFile> {
  try {
    await Deno.mkdir(dirname(path), { recursive: true });
    return await Deno.create(path);
  } catch (error) {
    throw explainUnusable(error);
  }
}

class DiskStore implements FileStore {
  readonly #files: string;
  readonly #uploads: string;

  constructor(folder: string) {
    [this.#files, this.#uploads] = [join(folder, "files"), join(folder, "uploads")];
    removeOlder(this.#uploads, new Date(Date.now() - STALE_MILLISECONDS));
  }

  pathOf(id: string): Promise<string | undefined> {
    const path = join(this.#files, id);
    return Promise.resolve(FILE_ID.test(id) && statOf(path) ? path : undefined);
  }

  async add(content: AsyncIterable<Uint8Array>): Promise<{ id: string; bytes: number }> {
    const path = join(this.#uploads, crypto.randomUUID()),
      hash = (await import("node:crypto")).createHash("sha256");
    const opened = await create(path);
    let bytes = 0;
    try {
      {
        using file = opened;
        for await (const piece of content) {
          refuseLargeFile(bytes += piece.length);
          hash.update(piece);
          for (let at = 0; at < piece.length;) at += await file.write(piece.subarray(at));
        }
        await file.syncData();
      }
      const id = hash.digest("hex");
      await this.adopt(path, id);
      return { id, bytes };
    } catch (error) {
      remove(path);
      throw explainFullDisk(error);
    }
  }

  async adopt(path: string, id: string): Promise<void> {
    Deno.mkdirSync(this.#files, { recursive: true });
    Deno.renameSync(path, join(this.#files, id));
    // So that the name outlives a power cut. Windows cannot open a folder, and needs no such step.
    if (Deno.build.os === "windows") return;
    using folder = Deno.openSync(this.#files);
    await folder.sync();
  }

  async get(id: string) {
    const path = await this.pathOf(id);
    return path === undefined
      ? undefined
      : { bytes: (await Deno.stat(path)).size, open: async () => (await Deno.open(path)).readable };
  }
}

export function diskStorage(folder: string): Storage {
  return {
    of: (owner) => new DiskStore(join(folder, homeOf(owner))),
    expire(before, kept) {
      for (const owner of ["", ...namesIn(join(folder, "owners"))]) {
        for (const part of ["files", "cache"]) {
          removeOlder(join(folder, homeOf(owner), part), before, kept);
        }
      }
      return Promise.resolve();
    },
    // The database is its own mark, so that a server with no jobs writes nothing.
    marks: () =>
      Promise.try(() => [
        ...namesIn(join(folder, MARKS)),
        ...statOf(join(folder, DATABASE_FILE)) ? [SQLITE_MARK] : [],
      ]),
    async setMark(mark, present) {
      if (mark === SQLITE_MARK) return;
      const path = join(folder, MARKS, mark);
      if (present) (await create(path)).close();
      else remove(path);
    },
  };
}
