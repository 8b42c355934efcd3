/** Cuts text into rows of trimmed cells. */
// @ts-types="@types/papaparse"
import Papa from "papaparse";
import { InputError } from "../../../input_error.ts";
import type { Row } from "../cells.ts";

export interface Split {
  rows: Row[];
  /** How many characters the rows took up. The rest is a row that has not ended. */
  consumed: number;
  nextLine: number;
  /** The line of the first cell with text after its closing quote. */
  misquoted?: number;
}

const LONGEST_ROW = 1 << 21;
const SPACED_CELL = /"((?:[^"\\]|\\.|"")*)"(?!\S)|\S+/g;

function splitAtSpaces(text: string, line: number): Split {
  const consumed = text.lastIndexOf("\n") + 1;
  const rows = text.slice(0, consumed).split("\n").slice(0, -1).map((row) => ({
    cells: row.includes('"')
      ? Array.from(
        row.matchAll(SPACED_CELL),
        ([cell, inner]) => inner?.replace(/["\\]"/g, '"').trim() ?? cell,
      )
      : row.match(/\S+/g) ?? [],
    line: line++,
  }));
  return { rows, consumed, nextLine: line };
}

/** Papa Parse sees a quote only at the very start of a cell, and so cuts up `1, "a, b"`. */
function mendSpacedQuote(cells: string[], at: number, separator: string): void {
  const near = cells.slice(at, at + 50);
  const last = near.findIndex((cell, i) =>
    (i ? cell : cell.trimStart().slice(1)).trimEnd().endsWith('"')
  );
  if (last < 0) return;
  const quoted = near.slice(0, last + 1).join(separator).trim();
  cells.splice(at, last + 1, quoted.slice(1, -1).replaceAll('""', '"'));
}

/** Splits the rows of `text` that end in a line feed, the first of which is on `line`. */
export function splitRows(text: string, separator: string, line: number): Split {
  if (separator === " ") return splitAtSpaces(text, line);
  const whole = text.slice(0, text.lastIndexOf("\n") + 1), hasQuotes = whole.includes('"');
  const parser = new Papa.Parser({ delimiter: separator, newline: "\n", fastMode: false });
  const { data, errors, meta }: Papa.ParseResult<string[]> = parser.parse(whole, 0, true);
  const rows = data.map((cells) => {
    const row = { cells, line: line++ };
    for (let at = 0; at < cells.length; at++) {
      if (hasQuotes) {
        if (cells[at][0] === " " && /^ +"/.test(cells[at])) mendSpacedQuote(cells, at, separator);
        if (cells[at].includes("\n")) line += cells[at].split("\n").length - 1;
      }
      cells[at] = cells[at].trim();
    }
    return row;
  });
  const misquoted = errors.length > 0 ? rows[errors[0].row!]?.line ?? line : undefined;
  return { rows, consumed: meta.cursor, nextLine: line, misquoted };
}

function badQuote(line: number): InputError {
  return new InputError(
    `A quote on line ${line} is not closed at the end of its cell. Close it, and write a quote inside a cell as two. If the line is a title, set \`headerLine\`.`,
    "malformed",
  );
}

/** Splits text that comes in pieces, and ends in a line feed. */
export async function* splitPieces(
  pieces: AsyncIterable<string>,
  separator: string,
  line: number,
): AsyncGenerator<Row[]> {
  let rest = "";
  for await (const piece of pieces) {
    rest += piece;
    const { rows, consumed, nextLine, misquoted } = splitRows(rest, separator, line);
    if (misquoted !== undefined) throw badQuote(misquoted);
    rest = rest.slice(consumed);
    line = nextLine;
    if (rest.length > LONGEST_ROW) {
      if (rest.includes("\n")) break;
      throw new InputError(`Line ${line} has more than ${LONGEST_ROW} characters.`, "over_limit");
    }
    yield rows;
  }
  if (rest !== "") throw badQuote(line);
}
