/** What a workbook's sheets have in common, after ECMA-376 part 1, section 18. */
import { checkSize, type TableLimits } from "../options.ts";
import { otherArchive } from "../other_formats.ts";
import type { Archive } from "../../zip.ts";
import { RichText } from "./rich_text.ts";
import { readXml } from "./walk_xml.ts";

export interface Sheet {
  name: string;
  path: string;
  hidden: boolean;
}

interface Workbook {
  sheets: Sheet[];
  strings: string[];
}

/** Titles, names and other sheets are not cells of the table, but are read along with them. */
export const SPARE_CELLS = 1 << 17;
const MOST_PARTS = 10_000;

/** The parts that the part at `path` refers to, by their id. */
async function readRelations(archive: Archive, path: string) {
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  const listing = `${folder}_rels/${path.slice(folder.length)}.rels`;
  const relations = new Map<string | undefined, { type: string; path: string }>();
  if (!archive.has(listing)) return relations;
  await readXml(archive, listing, {
    open(_, { Id, Type, Target }) {
      if (!Type || !Target || relations.size === MOST_PARTS) return;
      relations.set(Id, {
        type: Type.slice(Type.lastIndexOf("/") + 1),
        path: Target.startsWith("/") ? Target.slice(1) : folder + Target.replace(/^\.\//, ""),
      });
    },
  });
  return relations;
}

async function readStrings(archive: Archive, path: string, limits: TableLimits): Promise<string[]> {
  const strings: string[] = [], rich = new RichText();
  await readXml(archive, path, {
    open: (name) => rich.open(name),
    close(name, text) {
      if (name === "si") checkSize(strings.push(rich.take()) - SPARE_CELLS, 1, limits);
      else rich.close(name, text);
    },
  });
  return strings;
}

export async function readWorkbook(archive: Archive, limits: TableLimits): Promise<Workbook> {
  const roots = [...(await readRelations(archive, "")).values()];
  const path = roots.find(({ type }) => type === "officeDocument")?.path;
  if (!path?.endsWith(".xml")) throw otherArchive((path) => archive.has(path));

  const relations = await readRelations(archive, path), sheets: Sheet[] = [];
  await readXml(archive, path, {
    open(element, attributes) {
      if (element !== "sheet" || sheets.length === MOST_PARTS) return;
      const { name = "", state = "visible" } = attributes;
      const part = relations.get(
        Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1],
      );
      if (part?.type === "worksheet") {
        sheets.push({ name, path: part.path, hidden: state !== "visible" });
      }
    },
  });
  if (sheets.length === 0) throw otherArchive((path) => archive.has(path));
  const shared = [...relations.values()].find(({ type }) => type === "sharedStrings")?.path;
  return {
    sheets,
    strings: shared && archive.has(shared) ? await readStrings(archive, shared, limits) : [],
  };
}
