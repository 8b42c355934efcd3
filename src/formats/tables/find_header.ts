/** Tells the header from the titles above it, by the shape of the first rows. */
import { InputError, quote } from "../../input_error.ts";
import { type Cell, countFilled, isNumeral, isWord, type Row, usedWidth } from "./cells.ts";
import type { Source } from "./source.ts";

export interface Header extends Row {
  /** The name of each column, or "" if it has none. */
  names: string[];
}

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

function looksLikeNames(rows: readonly Row[], at: number): boolean {
  const cells = at < rows.length ? overNumbers(rows, at) : [];
  return 2 * cells.filter(isWord).length > cells.length && !cells.some(isNumeral);
}

function detect(rows: readonly Row[], source: Source): number {
  const width = usualWidth(rows.map(({ cells }) => usedWidth(cells)));
  const filled = usualWidth(rows.map(({ cells }) => countFilled(cells)));
  const isWide = ({ cells }: Row) =>
    2 * countFilled(cells) > filled && usedWidth(cells) >= width - 1;
  let at = Math.max(0, rows.findIndex(isWide));

  // A title with a few separators in it is wide too, but has the names under it.
  for (let next = at + 1; next < Math.min(at + 6, rows.length); next++) {
    if (!isWide(rows[next]) || !looksLikeNames(rows, next)) continue;
    const upper = rows[at], lower = rows[next];
    if (String(upper.cells) === String(lower.cells)) break;
    const isTitle = source.separator === " " || lower.line > upper.line + 1 ||
      countFilled(upper.cells) < countFilled(lower.cells) || /^#|:/.test(String(upper.cells[0]));
    if (!isTitle && next > at + 1) break;
    if (!isTitle) {
      throw new InputError(
        `Both ${source.place(upper.line)} and ${
          source.place(lower.line)
        } look like the names of the columns. Set \`headerLine\` to ${lower.line} to use the second, or delete it to use the first.`,
      );
    }
    if (next === at + 1 || !rows[at + 1].cells.some(isNumeral) || !isWide(rows[at + 1])) at = next;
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

  if (source.separator === undefined) {
    while (names.length < usualWidth(below.map(usedWidth))) names.push("");
  } else if (source.mayHaveRowNames) {
    const longer = below.filter((row) => row.length === cells.length + 1);
    const hasRowNames = 2 * longer.length > below.length &&
      longer.some((row) => row.at(-1) !== "") &&
      new Set(longer.map((row) => row[0])).size === longer.length;
    if (hasRowNames) names.unshift("");
  }
  return { cells, line, names };
}
