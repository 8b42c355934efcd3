/** Cuts text into rows of trimmed cells. */
// @ts-types="@types/papaparse"
import Papa from "papaparse";
import { InputError } from "../../../input_error.ts";
import type { Row } from "../cells.ts";

interface Split {
  rows: Row[];
  /** How many characters the rows took up. The rest is a row that has not ended. */
  consumed: number;
  nextLine: number;
  /** The line of the first cell with text after its closing quote. */
  misquoted?: number;
}

const LONGEST_ROW = 1 << 21;
const SPACED_QUOTE = /^ +"/;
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
function mendSpacedQuotes(cells: string[], separator: string): string[] {
  const mended: string[] = [];
  for (let at = 0; at < cells.length; at++) {
    if (!SPACED_QUOTE.test(cells[at])) {
      mended.push(cells[at]);
      continue;
    }
    const first = at;
    let last = cells[at].trimStart().slice(1);
    while (!last.trimEnd().endsWith('"')) {
      if (++at === cells.length) return mended.concat(cells.slice(first));
      last = cells[at];
    }
    mended.push(
      cells.slice(first, at + 1).join(separator).trim().slice(1, -1).replaceAll('""', '"'),
    );
  }
  return mended;
}

/** Splits the rows of `text` that end in a line feed, the first of which is on `line`. */
export function splitRows(text: string, separator: string, line: number): Split {
  if (separator === " ") return splitAtSpaces(text, line);
  const whole = text.slice(0, text.lastIndexOf("\n") + 1), hasQuotes = whole.includes('"');
  const hasSpacedQuotes = hasQuotes && whole.includes(`${separator} `) && whole.includes(' "');
  const parser = new Papa.Parser({ delimiter: separator, newline: "\n", fastMode: false });
  const { data, errors, meta }: Papa.ParseResult<string[]> = parser.parse(whole, 0, true);
  const rows = data.map((cells) => {
    if (hasSpacedQuotes) cells = mendSpacedQuotes(cells, separator);
    const row = { cells, line: line++ };
    for (let at = 0; at < cells.length; at++) {
      if (hasQuotes && cells[at].includes("\n")) line += cells[at].split("\n").length - 1;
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
    if (piece.includes("\0")) {
      const at = line + rest.slice(0, rest.indexOf("\0")).split("\n").length - 1;
      throw new InputError(
        `Line ${at} has a zero byte, which text never does. Save the file again as CSV.`,
        "malformed",
      );
    }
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
