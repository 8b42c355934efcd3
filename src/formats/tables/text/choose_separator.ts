import { InputError, quote } from "../../../input_error.ts";
import { isNumeral, isWord, usedWidth } from "../cells.ts";
import { usualWidth } from "../find_header.ts";
import { splitRows } from "./split_rows.ts";

const NAMED = new Map([["tab", "\t"], ["\\t", "\t"], ["space", " "]]);

export function checkSeparator(given: string): string {
  const separator = NAMED.get(given.toLowerCase()) ?? given;
  if (/^[^"\r\n\ufeff]$/.test(separator)) return separator;
  throw new InputError(
    `\`separator\` is ${
      quote(given)
    }, but must be "tab", "space" or one character that is not a quote.`,
  );
}

function trial(sample: string, separator: string) {
  const rows = splitRows(sample, separator, 1).rows.map(({ cells }) => cells)
    .filter((cells) => usedWidth(cells) > 0).slice(0, 100);
  const width = usualWidth(rows.map((cells) => cells.length));
  const split = rows.filter((cells) => cells.length > 1);
  const numerals = split.flat().filter(isNumeral).length;
  return {
    separator,
    numerals,
    splits: split.length > 0 &&
      (numerals > 0 || (separator !== " " && 2 * split.length > rows.length)),
    hasHeader: split.some((cells) =>
      cells.length >= width - 1 && 2 * cells.filter(isWord).length >= cells.length &&
      !cells.some((cell) => separator !== " " && /^[\d.,-]+ +[\d.,-]+/.test(String(cell)))
    ),
  };
}

/**
 * The separator that sets the most numbers free, among those that also split a header. Commas lose
 * a tie, as they may be decimal marks, and white space is the last resort, as it is in any text.
 */
export function detectSeparator(sample: string): string {
  const trials = ["\t", ";", "|", ","].map((separator) => trial(sample, separator))
    .sort((a, b) => b.numerals - a.numerals)
    .concat(trial(sample, " "))
    .filter(({ splits }) => splits);
  const [best] = trials;
  const headed = trials.find(({ hasHeader, numerals }) =>
    hasHeader && 2 * numerals >= best.numerals
  );
  return (headed ?? best)?.separator ?? "\t";
}
