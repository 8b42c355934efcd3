/** Files on disk, for code that is handed a `Folder` or leaves an `Output`. */
import { basename, join } from "node:path";
import type { Folder, StoredFile } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { remove, statOf } from "../../jobs/disk.ts";

/** Links can make a tree endless. */
const DEEPEST = 6;

/** It is opened for each read, so that nothing has to close it. */
export function diskFile(path: string): StoredFile {
  return {
    size: Deno.statSync(path).size,
    read(offset, length) {
      using file = Deno.openSync(path);
      const bytes = new Uint8Array(length);
      file.seekSync(offset, Deno.SeekMode.Start);
      for (let at = 0; at < length;) {
        const count = file.readSync(bytes.subarray(at));
        if (count === null) {
          throw new InputError(`${basename(path)} got shorter while it was being read.`);
        }
        at += count;
      }
      return bytes;
    },
  };
}

/** A folder's files, following links as Hugging Face's cache needs, or one file alone. */
export function filePaths(path: string): [name: string, path: string][] {
  try {
    if (!Deno.statSync(path).isDirectory) return [[basename(path), path]];
    const names = [...Deno.readDirSync(path)].map(({ name }) => name).filter((name) =>
      !name.startsWith(".")
    );
    return names.sort().map((name): [string, string] => [name, join(path, name)]).filter((
      [, own],
    ) => Deno.statSync(own).isFile);
  } catch (error) {
    throw new InputError(`Cannot read ${path}: ${(error as Error).message}`);
  }
}

export function diskFolder(path: string): Folder {
  return new Map(filePaths(path).map(([name, own]) => [name, diskFile(own)]));
}

/** The same with the files of its subfolders, each named by its path with slashes. */
export function diskTree(path: string, depth = 0): Folder {
  const tree = new Map(diskFolder(path));
  for (
    const { name } of statOf(path)?.isDirectory && depth < DEEPEST ? Deno.readDirSync(path) : []
  ) {
    if (name.startsWith(".") || tree.has(name)) continue;
    for (const [own, file] of diskTree(join(path, name), depth + 1)) {
      tree.set(
        `${name}/${own}`,
        file,
      );
    }
  }
  return tree;
}

/** Returns once the bytes are on the disk. A write that fails leaves no file. */
export function writePieces(path: string, pieces: Iterable<Uint8Array>): void {
  try {
    using file = Deno.openSync(path, { write: true, create: true, truncate: true });
    for (const piece of pieces) {
      for (let at = 0; at < piece.length;) at += file.writeSync(piece.subarray(at));
    }
    file.syncDataSync();
  } catch (error) {
    remove(path);
    throw error;
  }
}
