/** Examples that are a file each: a folder or a zip archive, perhaps with a table that describes them. */
import { byName } from "../../../formats/by_name.ts";
import { concatenate } from "../../../formats/concatenate.ts";
import { fileOf, type Folder, type StoredFile } from "../../../formats/stored_file.ts";
import type { Column, Table } from "../../../formats/table.ts";
import { readTable } from "../../../formats/tables/mod.ts";
import type { TableOptions } from "../../../formats/tables/options.ts";
import { Archive, isZip } from "../../../formats/zip.ts";
import { InputError, quote, refuseOver, within } from "../../../input_error.ts";
import type { Warning } from "../../../warning.ts";
import { dataColumns, textsOf } from "./columns.ts";

const TABLE = /\.(csv|tsv|xlsx|dta)$/i, LARGEST_FILE = 2 ** 28, MOST_CELLS = 2 ** 23;
/** Folders, and what macOS, Windows and Excel leave in them. */
const HIDDEN = /(^|\/)(\.(?!\.?\/)|~\$|__MACOSX\/|(thumbs\.db|desktop\.ini)$)|\/$/i;
const OTHER_FORMAT = /\.(hei[cf]|avif|webp|jfif|gif|bmp|tiff?|pth?|ckpt|h5|keras|onnx)$/i;

/** For the images and checkpoints among these files that are in a format that is not read. */
export function skippedWarning(names: Iterable<string>): Warning[] {
  const skipped = [...names].filter((name) => OTHER_FORMAT.test(name) && !HIDDEN.test(name));
  if (skipped.length === 0) return [];
  const which = skipped.length > 1 ? `and ${skipped.length - 1} more were` : "was";
  return [{
    code: "skipped_files",
    message: `${
      quote(skipped[0])
    } ${which} left out. Only .png, .jpg and .safetensors files are read.`,
  }];
}

/** The files of an archive, if that is what this is. A workbook is not, and nor is what torch.save writes. */
export async function unpacked(bytes: Uint8Array, mostBytes: number): Promise<Folder | undefined> {
  if (!isZip(bytes)) return;
  const remedy = "Send fewer files.",
    archive = new Archive(bytes, { kind: "archive", mostBytes, remedy });
  const sizes = [...archive.sizes()].filter(([name]) => !HIDDEN.test(name)).sort(([a], [b]) =>
    byName(a, b)
  );
  if (
    archive.has("[Content_Types].xml") || archive.has("mimetype") ||
    sizes.some(([name]) => name.endsWith("/data.pkl")) ||
    sizes.every(([name]) => name.endsWith(".npy"))
  ) return;
  refuseOver(
    sizes.reduce((sum, [, size]) => sum + size, 0),
    mostBytes,
    "In bytes, what the archive holds",
    remedy,
  );
  const folder = new Map<string, StoredFile>();
  for (const [name] of sizes) {
    folder.set(name, fileOf(concatenate(await Array.fromAsync(archive.read(name)))));
  }
  return folder;
}

export function contentOf(name: string, file: StoredFile): Uint8Array {
  refuseOver(file.size, LARGEST_FILE, `In bytes, ${quote(name)}`, "Leave it out.");
  return file.read(0, file.size);
}

export interface Collection {
  files: [name: string, file: StoredFile][];
  /** It has a row for each of the files. `columns` are those besides the one that names them. */
  listing?: { table: Table; columns: Column[] };
}

/** A table may name a file by any ending of its path that is unique, with or without its extension. */
function finderOf(files: Collection["files"]) {
  const known = new Map<string, Collection["files"]>(),
    plain = (path: string) => path.replaceAll("\\", "/").normalize().toLowerCase().split("/");
  for (const entry of files) {
    const endings = plain(entry[0]).map((_, i, parts) => parts.slice(i).join("/"));
    for (const key of endings.flatMap((ending) => [ending, ending.replace(/\.\w+$/, "")])) {
      if (!known.get(key)?.push(entry)) known.set(key, [entry]);
    }
  }
  return (path: string) =>
    plain(path).map((_, i, parts) => known.get(parts.slice(i).join("/"))).find(Boolean) ?? [];
}

/** `given` is a listing that came apart from the folder. */
export async function collectionOf(
  folder: Folder,
  pattern: RegExp,
  given?: Uint8Array,
  options: TableOptions = {},
): Promise<Collection> {
  const all = [...folder].filter(([name]) => !HIDDEN.test(name)).sort(([a], [b]) => byName(a, b));
  const files = all.filter(([name]) => pattern.test(name)),
    tables = given ? [] : all.filter(([name]) => TABLE.test(name));
  if (tables.length > 1) {
    throw new InputError(
      `There are ${tables.length} tables, such as ${quote(tables[0][0])} and ${
        quote(tables[1][0])
      }. Keep one, or give it as \`outputs\`.`,
    );
  }
  const bytes = given ?? (tables[0] && contentOf(...tables[0]));
  if (!bytes) return { files };
  return await within(given ? "the table" : quote(tables[0][0]), async () => {
    const table = await readTable(bytes, options, { cells: MOST_CELLS }), find = finderOf(files);
    const named = (cells: (string | number)[]) =>
      cells.filter((cell) => find(String(cell)).length === 1).length;
    // Numbers can be names too, but are likelier to match by chance.
    const candidates = dataColumns(table),
      matches = candidates.map((column) =>
        column.kind === "text" ? named([...column.levels]) : named([...new Set(column.values)]) / 2
      );
    const naming = candidates[matches.indexOf(Math.max(...matches))],
      paths = new Map<string, string>();
    const listed = textsOf(table, naming).map((path, row) => {
      const found = find(path);
      const earlier = found.length === 1 && (paths.get(found[0][0]) ?? path);
      if (earlier === path) {
        paths.set(found[0][0], path);
        return found[0];
      }
      throw new InputError(
        `The column ${quote(naming.name)} has ${quote(path)} on ${table.place(row)}, but ${
          earlier
            ? `the one file with such a name is also that of ${quote(earlier)}`
            : `${found.length || "no"} files have that name`
        }.`,
      );
    });
    return {
      files: listed,
      listing: { table, columns: table.columns.filter((column) => column !== naming) },
    };
  });
}
