/** What the text of one cell can mean. */
import type { DecimalMark } from "./options.ts";

/** Trimmed text, which is "" if the cell is empty, or a number that the file stores as one. */
export type Cell = string | number;

export interface Row {
  cells: Cell[];
  /** Where the row starts in the file, from 1. */
  line: number;
}

const MISSING =
  /^(?:|na|n\/a|n\.a\.|-?nan|null|#n\/a|#(?:null|div\/0|value|num|ref)!|<na>|\\n|\.[a-z]?)$/i;
const INFINITE = /^([+-]?)inf(?:inity)?$/i;
const UNIT_AT_EDGE = /^([(+\u2212-]?)\p{Sc}\s*|\s*[\p{Sc}%](\)?)$/u;
const LONGEST_NUMERAL = 400;

/** Digits in threes, or in India's twos and a three, with an optional fraction and exponent. */
function numeralPattern(decimal: string, group: string): RegExp {
  const grouped = String.raw`[1-9]\d{0,2}([${group}'’ \u00a0\u2009\u202f])(?:\d{3}\1)*\d{3}`;
  const indian = decimal === "." ? String.raw`|[1-9]\d?(?:,\d\d)+,\d{3}` : "";
  const whole = String.raw`(?:\d+|${grouped}${indian})`;
  return new RegExp(
    String.raw`^[+-]?(?:${whole}(?:[${decimal}]\d*)?|[${decimal}]\d+)(?:[eE][+-]?\d+)?$`,
  );
}

const NOTATIONS = {
  ".": { pattern: numeralPattern(".", ","), grouping: /[^\d.eE+-]/g },
  ",": { pattern: numeralPattern(",", "."), grouping: /[^\d,eE+-]/g },
};

const POWERS_OF_TEN = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

/**
 * The usual numeral, without a regular expression. Up to 15 digits and their power of ten are both
 * exact, so the quotient is correctly rounded (Clinger 1990).
 */
function plainNumber(text: string, mark: number): number {
  const negative = text.charCodeAt(0) === 45;
  let whole = 0, digits = 0, point = -1;
  for (let i = +negative; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code >= 48 && code <= 57) {
      whole = whole * 10 + (code - 48);
      digits++;
    } else if (code === mark && point < 0) point = digits;
    else return NaN;
  }
  if (digits === 0) return NaN;
  if (digits > 15) return point < 0 ? NaN : Number(mark === 46 ? text : text.replace(",", "."));
  const value = point < 0 ? whole : whole / POWERS_OF_TEN[digits - point];
  return negative ? -value : value;
}

/** NaN if the text is no number, or is an integer that a double would confuse with the next. */
export function toNumber(text: string, decimal: DecimalMark): number {
  const plain = plainNumber(text, decimal.charCodeAt(0));
  if (!Number.isNaN(plain) || text.length > LONGEST_NUMERAL) return plain;
  const signed = text.replace(/[\u2212\u2013]/g, "-"), { pattern, grouping } = NOTATIONS[decimal];
  if (!pattern.test(signed)) return Number(INFINITE.exec(signed)?.[1].concat("Infinity"));
  const numeral = signed.replace(grouping, "").replace(",", "."), value = Number(numeral);
  return Number.isSafeInteger(value) || /[.eE]/.test(numeral) ? value : NaN;
}

/** The currency or percent sign that a cell is displayed with, or "". */
export function unitOf(text: string): string {
  return /[\p{Sc}%]/u.exec(text)?.[0] ?? "";
}

/** A number, or one as a spreadsheet displays it: `$5`, `5 €`, `12%`, `(3.25)` or `3.25-`. */
export function toAmount(text: string, decimal: DecimalMark): number {
  const value = toNumber(text, decimal);
  if (!Number.isNaN(value) || text.length > LONGEST_NUMERAL) return value;
  const narrow = text.replace(/[\uff01-\uff19]/g, (wide) => wide.normalize("NFKC"));
  const bare = narrow.replace(UNIT_AT_EDGE, "$1$2").trim().replace(/^\((.+)\)$|^(.+)-$/, "-$1$2");
  const amount = toNumber(bare, decimal);
  return narrow.includes("%") ? Number((amount / 100).toPrecision(15)) : amount;
}

/** Whether the text stands for an empty cell, in a column of numbers. */
export function isMissing(text: string): boolean {
  return MISSING.test(text);
}

export function isNumeral(cell: Cell): boolean {
  return typeof cell === "number" || !Number.isNaN(toAmount(cell, ".")) ||
    !Number.isNaN(toAmount(cell, ","));
}

export function isWord(cell: Cell): cell is string {
  return typeof cell === "string" && !isMissing(cell) && !isNumeral(cell);
}

export function countFilled(cells: readonly Cell[]): number {
  let count = 0;
  for (const cell of cells) if (cell !== "") count++;
  return count;
}

/** The number of cells, without the empty ones at the end. */
export function usedWidth(cells: readonly Cell[]): number {
  let width = cells.length;
  while (width > 0 && cells[width - 1] === "") width--;
  return width;
}
