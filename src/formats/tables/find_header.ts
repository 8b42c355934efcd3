/** Tells the header from the titles above it, by the shape of the first rows. */
import { InputError, quote } from "../../input_error.ts";
import { type Cell, countFilled, isNumeral, isWord, type Row, usedWidth } from "./cells.ts";
import type { Source } from "./source.ts";

export interface Header extends Row {
  /** The name of each column, or "" if it has none. */
  names: string[];
  /** The line of the units under the names, if there is one, and otherwise that of the names. */
  lastLine: number;
}

/** Begins a comment, or a line such as `Exported: 2024`. */
const PREAMBLE = /^#|:(?: |$)/;
const UNIT = /^(?:|[-%\p{Sc}]|\(.*\)|\[.*\])$/u;
const MOST_WIDE_TITLES = 20;

/** The commonest width above 1, and the greater of two that tie. */
export function usualWidth(widths: readonly number[]): number {
  const counts = new Map([[1, 0]]);
  for (const width of widths) if (width > 1) counts.set(width, (counts.get(width) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0][0];
}

/** The cells of `rows[at]` that stand over columns of numbers. */
function overNumbers(rows: readonly Row[], at: number): Cell[] {
  const below = rows.slice(at + 1, at + 11).map(({ cells }) => cells);
  return rows[at].cells.filter((_, column) => {
    const cells = below.map((cells) => cells[column] ?? "");
    return cells.filter(isNumeral).length > cells.filter(isWord).length;
  });
}

/** Whether a row has words over most columns of numbers, as names and units do and data do not. */
function looksLikeNames(rows: readonly Row[], at: number): boolean {
  const cells = at < rows.length ? overNumbers(rows, at) : [], words = cells.filter(isWord).length;
  return 2 * words > cells.length && !cells.some(isNumeral);
}

function isBracketed({ cells }: Row): boolean {
  return cells.every((cell) => UNIT.test(String(cell)));
}

function detect(rows: readonly Row[], source: Source): number {
  const width = usualWidth(rows.map(({ cells }) => usedWidth(cells)));
  const filled = usualWidth(rows.map(({ cells }) => countFilled(cells)));
  const isWide = ({ cells }: Row) =>
    2 * countFilled(cells) > filled && usedWidth(cells) >= width - 1;
  let at = Math.max(0, rows.findIndex(isWide));

  // A title with a few separators in it is wide too, but has the names under it.
  const isPreamble = ({ cells }: Row) =>
    PREAMBLE.test(String(cells[0])) || (source.separator === " " && cells.length !== width);
  for (let next = at + 1; next < Math.min(MOST_WIDE_TITLES, rows.length); next++) {
    const upper = rows[at], lower = rows[next];
    if (!isWide(lower)) continue;
    if (!looksLikeNames(rows, next)) {
      if (isPreamble(upper) && isPreamble(lower)) continue;
      break;
    }
    const repeats = String(upper.cells) === String(lower.cells);
    if (repeats || isBracketed(lower)) break;
    const isTitle = isPreamble(upper) || lower.line > upper.line + 1 ||
      countFilled(upper.cells) < countFilled(lower.cells);
    if (!isTitle) {
      throw new InputError(
        `Both ${source.place(upper.line)} and ${
          source.place(lower.line)
        } look like the names of the columns. Set \`headerLine\` to ${upper.line} or ${lower.line}.`,
      );
    }
    at = next;
  }

  const cells = overNumbers(rows, at), numeral = cells.find(isNumeral);
  if (numeral !== undefined && !cells.some(isWord)) {
    throw new InputError(
      `The columns seem to have no names: ${source.place(rows[at].line)} has ${
        quote(numeral)
      } where a name should be. Add a line of names, or set \`headerLine\` to the line that has them.`,
    );
  }
  return at;
}

/**
 * Stands in for the header of numbers that have none, or only a comment as NumPy's `savetxt` writes
 * it. pandas names such columns 0, 1, 2 and so on.
 */
export function missingHeader(rows: readonly Row[]): Header | undefined {
  const filled = ({ cells }: Row) => cells.slice(0, usedWidth(cells));
  // No name is a fraction, so a first row with one is data, even if another cell is spoiled.
  const isFraction = (cell: Cell) => isNumeral(cell) && /[.,]/.test(String(cell));
  const width = usualWidth(rows.map((row) => filled(row).length));
  const first = rows.find((row) =>
    !/^#( |$)/.test(String(row.cells[0])) &&
    (2 * countFilled(row.cells) > width || row.cells.some(isFraction))
  );
  if (!first) return;
  const cells = filled(first), numbered = cells.filter((cell) => cell !== "");
  if (!numbered.every(isNumeral) && !cells.some(isFraction)) return;
  const counts = numbered.every((cell, i) => String(cell) === String(i));
  const line = counts ? first.line : first.line - 1, names = cells.map(() => "");
  return { cells: counts ? cells : ["#"], line, names, lastLine: line };
}

/** `rows` are the first that are not blank, from `headerLine` on if that is given. */
export function findHeader(rows: readonly Row[], source: Source, headerLine?: number): Header {
  if (headerLine !== undefined && rows[0]?.line !== headerLine) {
    throw new InputError(
      `\`headerLine\` is ${headerLine}, but ${source.place(headerLine)} is empty.`,
    );
  }
  if (rows.length === 0) throw new InputError("The file is empty.");
  const at = headerLine === undefined ? detect(rows, source) : 0;
  const { cells, line } = rows[at], below = rows.slice(at + 1).map((row) => row.cells);
  const names = cells.map((cell) => String(cell).replace(/\s+/g, " "));

  if (source.mayHaveRowNames) {
    const longer = below.filter((row) => row.length === cells.length + 1);
    const hasRowNames = 2 * longer.length > below.length &&
      longer.some((row) => row.at(-1) !== "") &&
      new Set(longer.map((row) => row[0])).size === longer.length;
    if (hasRowNames) names.unshift("");
  }
  const hasUnits = looksLikeNames(rows, at + 1) &&
    (overNumbers(rows, at + 1).length > 1 || isBracketed(rows[at + 1]));
  return { cells, line, names, lastLine: rows[at + +hasUnits].line };
}
