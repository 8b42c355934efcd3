/** Picks a regression's features and cases from a table, and turns categories into indicators. */
import { asText, requireColumn } from "../../../../formats/columns.ts";
import { fold, listed, sortedNames } from "../../../../formats/names.ts";
import type { Column, Table } from "../../../../formats/table.ts";
import { InputError, quote, refuseOver } from "../../../../input_error.ts";
import type { Warning } from "../../../../warning.ts";
import { MOST_CELLS, MOST_COORDINATES, type RegressionRequest } from "../schema.ts";
import { refuseSlip } from "../table.ts";

export interface Feature {
  name: string;
  /** For each case. */
  values: Float64Array;
}

const MOST_LEVELS = 100;
const ID_NAME = /^(|id|index|row|rownames?|obs|unnamed.*|.*[ _.]id)$/i, CAMEL_ID = /[a-z]I[dD]$/;

const cellsOf = (column: Column) => column.kind === "text" ? column.codes : column.values;

function isEmptyAt(column: Column, row: number): boolean {
  return column.kind === "text" ? column.codes[row] < 0 : Number.isNaN(column.values[row]);
}

/** Numbers that count the rows may be a trend, so they need a name that says otherwise. */
function isId(column: Column, table: Table): boolean {
  const { name } = column, distinct = new Set(cellsOf(column)).size;
  const isNamed = ID_NAME.test(name) || CAMEL_ID.test(name) || name === "column1";
  if (column.kind === "number") {
    return isNamed && distinct > 0.9 * table.rows && column.values.every(Number.isInteger);
  }
  refuseSlip(column, table);
  return distinct === table.rows && (isNamed || distinct > 5);
}

/** `others` are the columns that have another part in the model. */
export function featureColumns(
  table: Table,
  { features }: RegressionRequest,
  others: Column[],
  warnings: Warning[],
): Column[] {
  if (features) {
    const columns = [...new Set(features.map((name) => requireColumn(table, name, "features")))];
    if (!columns.includes(others[0])) return columns;
    throw new InputError(`\`features\` has the response, ${quote(others[0].name)}. Leave it out.`);
  }
  const rest = table.columns.filter((column) => !others.includes(column));
  const leaveOut = (code: string, reason: string, test: (column: Column) => boolean) => {
    const names = rest.filter(test).map(({ name }) => quote(name));
    if (names.length > 0) warnings.push({ code, message: `Left out ${listed(names)}: ${reason}` });
    rest.splice(0, Infinity, ...rest.filter(({ name }) => !names.includes(quote(name))));
  };
  refuseOver(rest.length, 4 * MOST_COORDINATES, "The count of columns", "Name some in `features`.");
  leaveOut(
    "empty_column",
    "no cell has a value.",
    (column) => cellsOf(column).every((_, row) => isEmptyAt(column, row)),
  );
  leaveOut(
    "id_column",
    "it seems to identify the rows. To keep it, list it in `features`.",
    (column) => isId(column, table),
  );
  return rest;
}

/** The rows in which each of these columns has a value. */
export function completeRows(
  table: Table,
  columns: Column[],
  { dropMissing }: RegressionRequest,
  warnings: Warning[],
): number[] {
  const all = [...Array(table.rows).keys()];
  const gapIn = (row: number) => columns.find((column) => isEmptyAt(column, row));
  const rows = all.filter((row) => !gapIn(row)), first = all.find(gapIn);
  if (first === undefined) return rows;
  const gaps = `${
    table.rows - rows.length
  } of ${table.rows} rows have an empty cell, the first in ${quote(gapIn(first)!.name)} in ${
    table.place(first)
  }.`;
  if (rows.length === 0) throw new InputError(`${gaps} Leave that column out of \`features\`.`);
  if (!dropMissing) {
    throw new InputError(`${gaps} Fill them in, or set \`dropMissing\` to leave those rows out.`);
  }
  warnings.push({ code: "dropped_cases", message: `${gaps} They are left out.` });
  return rows;
}

/** Alphabetical, and the same in any letter case. `codes` are for each of `rows`. */
export function categoriesOf(
  column: Column,
  rows: number[],
): { levels: string[]; codes: number[] } {
  const text = asText(column), spellings = new Map<string, string>(), keys = text.levels.map(fold);
  for (const row of rows) {
    const code = text.codes[row];
    if (!spellings.has(keys[code])) spellings.set(keys[code], text.levels[code]);
  }
  const levels = sortedNames(spellings.values());
  const places = new Map(levels.map((level, i) => [fold(level), i]));
  return { levels, codes: rows.map((row) => places.get(keys[text.codes[row]])!) };
}

export function numbersOf(column: Column, table: Table, rows: number[]): Float64Array {
  if (column.kind === "text") {
    refuseSlip(column, table);
    throw new InputError(
      `${quote(column.name)} is text (${listed(column.levels, 4)}), but must be numbers.`,
    );
  }
  const wrong = rows.find((row) => !(Math.abs(column.values[row]) < 1e100));
  if (wrong === undefined) return Float64Array.from(rows, (row) => column.values[row]);
  throw new InputError(
    `${quote(column.name)} is ${column.values[wrong]} in ${
      table.place(wrong)
    }, but must be a finite number.`,
  );
}

export function featuresOf(
  table: Table,
  columns: Column[],
  rows: number[],
  { categorical = [], intercept = true }: RegressionRequest,
  warnings: Warning[],
): Feature[] {
  const named = categorical.map((name) => requireColumn(table, name, "categorical"));
  const unused = named.find((column) => !columns.includes(column));
  if (unused) {
    throw new InputError(
      `\`categorical\` has ${quote(unused.name)}, which is not one of the \`features\`.`,
    );
  }
  const features: Feature[] = [], constant: string[] = [], expanded: string[] = [];
  let hasConstant = intercept;
  const add = (name: string, values: Float64Array) => {
    const count = features.push({ name, values }) + 2, remedy = "Use fewer `features` or rows.";
    refuseOver(count, MOST_COORDINATES, "The count of coefficients, so far,", remedy);
    refuseOver(count * rows.length, MOST_CELLS, "The count of rows times coefficients", remedy);
  };
  for (const column of columns) {
    const { name } = column;
    if (column.kind === "number" && !named.includes(column)) {
      const values = numbersOf(column, table, rows), varies = values.some((x) => x !== values[0]);
      if (varies || (!hasConstant && values[0] !== 0)) add(name, values), hasConstant ||= !varies;
      else constant.push(quote(name));
      continue;
    }
    if (column.kind === "text" && !named.includes(column)) refuseSlip(column, table);
    const { levels, codes } = categoriesOf(column, rows);
    refuseOver(
      levels.length,
      MOST_LEVELS,
      `The count of values of ${quote(name)}`,
      "Leave it out of `features`.",
    );
    if (levels.length === 1) {
      constant.push(quote(name));
      continue;
    }
    // As in R, the first category stands for the intercept where there is none.
    for (let k = +hasConstant; k < levels.length; k++) {
      add(`${name}=${levels[k]}`, Float64Array.from(codes, (code) => +(code === k)));
    }
    if (hasConstant) expanded.push(`${quote(name)} against ${quote(levels[0])}`);
    hasConstant = true;
  }
  if (constant.length > 0) {
    warnings.push({
      code: "constant_column",
      message: `Left out ${listed(constant)}: every case has the same value.`,
    });
  }
  if (expanded.length > 0) {
    warnings.push({ code: "categorical", message: `Taken as categories: ${listed(expanded)}.` });
  }
  return features;
}
