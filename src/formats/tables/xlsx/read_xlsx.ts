import { InputError, quote } from "../../../input_error.ts";
import type { Table } from "../../table.ts";
import { buildTable, sampleRows } from "../build_table.ts";
import { countFilled, isNumeral } from "../cells.ts";
import type { TableLimits, TableOptions } from "../options.ts";
import type { Source } from "../source.ts";
import { Archive } from "../../zip.ts";
import { SheetRows } from "./sheet_rows.ts";
import { walkXml, WORKBOOK } from "./walk_xml.ts";
import { readWorkbook, type Sheet } from "./workbook.ts";

/** Real sheets spend some 50. */
const MOST_BYTES_PER_CELL = 200;

const MOST_SHEETS_TRIED = 50;

/** By name, or else by position from 1. */
function findSheet(sheets: readonly Sheet[], wanted: string): Sheet {
  const fold = (name: string) => name.trim().toLowerCase();
  const sheet = sheets.find(({ name }) => fold(name) === fold(wanted)) ??
    sheets[Number(wanted) - 1];
  if (sheet) return sheet;
  const names = sheets.slice(0, 20).map(({ name }) => quote(name)).join(", ");
  throw new InputError(`\`sheet\` is ${quote(wanted)}, but the workbook's sheets are ${names}.`);
}

/** How much a sheet looks like data: not at all, by having cells, or by having a table of numbers. */
async function likeness(source: Source): Promise<0 | 1 | 2> {
  const rows = await sampleRows(source), wide = rows.filter(({ cells }) => countFilled(cells) > 1);
  const withNumbers = wide.filter(({ cells }) => cells.some(isNumeral));
  return wide.length > 1 && 2 * withNumbers.length >= wide.length ? 2 : rows.length > 0 ? 1 : 0;
}

/** Passes over empty sheets, and those of notes, if a later one has a table. */
async function firstWithData(sources: readonly Source[]): Promise<Source> {
  let fallback: Source | undefined;
  for (const source of sources.slice(0, MOST_SHEETS_TRIED)) {
    const rank = await likeness(source);
    if (rank === 2) return source;
    if (rank === 1) fallback ??= source;
  }
  if (fallback) return fallback;
  throw new InputError(
    "No visible sheet of the workbook has data. Set `sheet` to read a hidden one.",
  );
}

const placeOn = (sheet?: string): Source["place"] => (line) =>
  `row ${line}${sheet === undefined ? "" : ` of sheet ${quote(sheet)}`}`;

export async function readXlsx(
  bytes: Uint8Array,
  options: TableOptions,
  limits: TableLimits,
): Promise<Table> {
  const archive = new Archive(bytes, {
    kind: WORKBOOK,
    mostBytes: MOST_BYTES_PER_CELL * limits.cells,
    remedy: "Save the data alone, as CSV.",
  });
  const { sheets, strings } = await readWorkbook(archive, limits);
  const open = ({ name, path }: Sheet): Source => ({
    async *batches() {
      const visitor = new SheetRows(strings, limits);
      for await (const _ of walkXml(archive, path, visitor)) yield visitor.rows.splice(0);
    },
    place: placeOn(sheets.length > 1 ? name : undefined),
  });
  const source = options.sheet === undefined
    ? await firstWithData(sheets.filter(({ hidden }) => !hidden).map(open))
    : open(findSheet(sheets, options.sheet));
  return buildTable(source, options, limits);
}
