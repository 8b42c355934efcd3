import { InputError } from "../../input_error.ts";

export type DecimalMark = "." | ",";

/** Each of these overrides what would be detected. */
export interface TableOptions {
  /** One character, `tab`, or `space` for any run of spaces and tabs. */
  separator?: string;
  decimal?: DecimalMark;
  /** A label of the WHATWG Encoding Standard, such as `windows-1250`. */
  encoding?: string;
  /** The line, or the sheet's row, that names the columns. The first is 1. */
  headerLine?: number;
  sheet?: string;
  /** A table of nothing but numbers is read too, as `column1` and so on. */
  namesOptional?: boolean;
  /** Every cell is text as it stands, and the header is the first row with a cell that matches. */
  textUnder?: RegExp;
}

export interface TableLimits {
  cells: number;
}

/** As many as Stata/SE allows. A column costs far more memory than a cell does. */
const MAX_COLUMNS = 32_767;

export function checkSize(rows: number, columns: number, limits: TableLimits): void {
  if (columns <= MAX_COLUMNS && rows * columns <= limits.cells) return;
  const limit = columns > MAX_COLUMNS ? `${MAX_COLUMNS} columns` : `${limits.cells} cells`;
  throw new InputError(
    `The data have more than the limit of ${limit}. Leave out what the model does not use.`,
    "over_limit",
  );
}
