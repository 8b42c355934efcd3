/** Examples that are a file each: a folder or a zip archive, perhaps with a table that describes them. */
import { byName } from "../../../formats/by_name.ts";
import { concatenate } from "../../../formats/concatenate.ts";
import { fileOf, type Folder, type StoredFile } from "../../../formats/stored_file.ts";
import type { Column, Table } from "../../../formats/table.ts";
import { readTable } from "../../../formats/tables/mod.ts";
import { Archive, isZip } from "../../../formats/zip.ts";
import { InputError, quote, refuseOver, within } from "../../../input_error.ts";
import { textsOf } from "./columns.ts";

const TABLE = /\.(csv|tsv|xlsx|dta)$/i,
  HIDDEN = /(^|\/)(\.|__MACOSX\/)|\/$/,
  LARGEST_FILE = 2 ** 28,
  MOST_CELLS = 2 ** 23;

/** The files of an archive, if that is what this is. A workbook is not. */
export async function unpacked(bytes: Uint8Array, mostBytes: number): Promise<Folder | undefined> {
  if (!isZip(bytes)) return;
  const remedy = "Send fewer files.",
    archive = new Archive(bytes, { kind: "archive", mostBytes, remedy });
  const sizes = [...archive.sizes()].filter(([name]) => !HIDDEN.test(name)).sort(([a], [b]) =>
    byName(a, b)
  );
  if (
    archive.has("[Content_Types].xml") || archive.has("mimetype") ||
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
    plain = (path: string) => path.replaceAll("\\", "/").toLowerCase().split("/");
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
    const table = await readTable(bytes, {}, { cells: MOST_CELLS }), find = finderOf(files);
    const matches = (column: Column) =>
      column.kind === "text" ? column.levels.filter((level) => find(level).length === 1).length : 0;
    const naming = table.columns.reduce((best, column) =>
      matches(column) > matches(best) ? column : best
    );
    const listed = textsOf(table, naming).map((path, row) => {
      const found = find(path);
      if (found.length === 1) return found[0];
      throw new InputError(
        `The column ${quote(naming.name)} has ${quote(path)} on ${table.place(row)}, but ${
          found.length || "no"
        } files have that name.`,
      );
    });
    return {
      files: listed,
      listing: { table, columns: table.columns.filter((column) => column !== naming) },
    };
  });
}
