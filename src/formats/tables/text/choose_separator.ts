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
  const firstData = split.findIndex((cells) => cells.length >= width && cells.some(isNumeral));
  const aboveData = firstData < 0 ? split : split.slice(0, firstData);
  return {
    separator,
    numerals,
    splits: 3 * split.length > rows.length && (numerals > 0 || separator !== " "),
    hasHeader: aboveData.some((cells) => cells.length >= width - 1 && cells.some(isWord)),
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
  const [best] = trials, headed = trials.filter(({ hasHeader }) => hasHeader);
  const chosen = headed.find(({ numerals }) => 2 * numerals > best.numerals) ?? best;
  return chosen?.separator ?? "\t";
}
