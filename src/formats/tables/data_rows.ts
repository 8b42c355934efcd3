/** Picks the data out of the rows under a header, and checks that each fits it. */
import { InputError, quote } from "../../input_error.ts";
import { type Cell, countFilled, isNumeral, isWord, type Row, usedWidth } from "./cells.ts";
import type { Header } from "./find_header.ts";
import type { Source } from "./source.ts";

const REMARK = /^(?:[#*] |(?:notes?|sources?)\s*:)/i;
const SUMMARY = /^(?:(?:grand )?totals?|sum|mean|average):?$/i;
const MOST_FOOTER_ROWS = 100;

/** Whether the row would be a note, if no data came after it. */
function isNote(cells: Cell[], width: number, afterBlank: boolean, source: Source): boolean {
  const first = cells[0] === "" ? cells.find((cell) => cell !== "")! : cells[0];
  if (width < 2 || typeof first === "number") return false;
  if (REMARK.test(first)) return true;
  const misfits = source.separator !== undefined && cells.length !== width;
  const filled = countFilled(cells), sparse = 2 * filled <= width;
  const isSetApart = filled === 1 || (afterBlank && (misfits || sparse)) ||
    (misfits && !cells.some(isNumeral));
  return isSetApart && isWord(first);
}

/** A short row is taken to end in empty cells, unless white space hides which are missing. */
function checkWidth({ cells, line }: Row, header: Header, source: Source): void {
  const { separator } = source, width = header.names.length;
  if (separator === undefined || cells.length === width) return;
  const used = usedWidth(cells), isLong = used > width;
  if (!isLong && separator !== " " && (cells.length > 1 || width === 2)) return;
  const remedy = isLong
    ? "Put quotes around any cell that holds the separator"
    : "Write NA for a missing value, and move notes under the data";
  throw new InputError(
    `There ${used === 1 ? "is 1 cell" : `are ${used} cells`} on ${source.place(line)}, ending in ${
      quote(cells[used - 1])
    }, but the header on ${
      source.place(header.line)
    } has ${width}. ${remedy}, or set \`separator\` (now ${quote(separator)}) or \`headerLine\`.`,
    "malformed",
  );
}

/** Skips blank rows, comments, repeats of the header, and notes or totals at the end. */
export async function forEachDataRow(
  source: Source,
  header: Header,
  visit: (row: Row) => void,
): Promise<void> {
  const width = header.names.length, held: Row[] = [], summaries = new Set<Cell>();
  let { lastLine } = header;
  const accept = (row: Row) => {
    checkWidth(row, header, source);
    visit(row);
  };
  const repeatsHeader = (cells: Cell[]) =>
    width > 1 && cells[0] === header.cells[0] &&
    header.cells.every((name, column) => name === (cells[column] ?? ""));

  for await (const batch of source.batches()) {
    for (const row of batch) {
      const { cells, line } = row, first = cells[0];
      if (line <= header.lastLine || usedWidth(cells) === 0 || repeatsHeader(cells)) continue;
      const afterBlank = line > lastLine + 1;
      const isText = typeof first === "string";
      if (isText && first.startsWith("# ") && cells.length !== width) continue;
      // A label that is met twice is a category, not a total.
      const isSummary = isText && SUMMARY.test(first) && !summaries.has(first);
      if (isSummary) summaries.add(first);
      if (isSummary || isNote(cells, width, afterBlank, source)) {
        if (held.push(row) > MOST_FOOTER_ROWS) accept(held.shift()!);
        continue;
      }
      if (held.length > 0) held.splice(0).forEach(accept);
      accept(row);
      lastLine = line;
    }
  }
}
