/** Files in a folder, each named by its hash. One appears there whole, by a rename, or not at all. */
import { join } from "node:path";
import { remove, statOf } from "./disk.ts";
import { explainFullDisk } from "./disk_full.ts";
import { FILE_ID, type FileStore, refuseLargeFile } from "./queue.ts";

/** An upload that has been silent this long was cut off by a crash. */
const STALE_MILLISECONDS = 3600_000;

export class DiskStore implements FileStore {
  readonly #files: string;
  readonly #uploads: string;

  constructor(folder: string) {
    [this.#files, this.#uploads] = [join(folder, "files"), join(folder, "uploads")];
    for (const { name } of statOf(this.#uploads) ? Deno.readDirSync(this.#uploads) : []) {
      const path = join(this.#uploads, name);
      if (Date.now() - Number(Deno.statSync(path).mtime) > STALE_MILLISECONDS) {
        remove(path);
      }
    }
  }

  /** Undefined unless the id is well formed and stored. */
  pathOf(id: string): string | undefined {
    return FILE_ID.test(id) && statOf(join(this.#files, id)) ? join(this.#files, id) : undefined;
  }

  async add(content: AsyncIterable<Uint8Array>): Promise<{ id: string; bytes: number }> {
    const path = join(this.#uploads, crypto.randomUUID()),
      hash = (await import("node:crypto")).createHash("sha256");
    let bytes = 0;
    try {
      await Deno.mkdir(this.#uploads, { recursive: true });
      {
        using file = await Deno.open(path, { write: true, createNew: true });
        for await (const piece of content) {
          refuseLargeFile(bytes += piece.length);
          hash.update(piece);
          for (let at = 0; at < piece.length;) at += await file.write(piece.subarray(at));
        }
        await file.syncData();
      }
      const id = hash.digest("hex");
      this.adopt(path, id);
      return { id, bytes };
    } catch (error) {
      remove(path);
      throw explainFullDisk(error);
    }
  }

  /** Moves in a finished file from the same disk. */
  adopt(path: string, id: string): void {
    Deno.mkdirSync(this.#files, { recursive: true });
    Deno.renameSync(path, join(this.#files, id));
    // So that the name outlives a power cut. Windows cannot open a folder, and needs no such step.
    if (Deno.build.os === "windows") return;
    using folder = Deno.openSync(this.#files);
    folder.syncSync();
  }

  async get(id: string) {
    const path = this.pathOf(id);
    return path === undefined
      ? undefined
      : { bytes: (await Deno.stat(path)).size, open: async () => (await Deno.open(path)).readable };
  }
}
