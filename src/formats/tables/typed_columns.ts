/** For sources that have columns and types of their own: JSON, and Stata. */
import type { Column, TextColumn } from "../table.ts";
import { isMissing, toNumber } from "./cells.ts";

/** Rows that have no lines are counted from 1, as R and Stata do. */
export const placeRow = (row: number): string => `row ${row + 1}`;

/** Numbers stored as strings are numbers if all are. One with a comma could be two, so is text. */
export function numbersIfAll(column: TextColumn): Column {
  const numbers: number[] = [];
  for (const level of column.levels) {
    const value = level.includes(",") ? NaN : toNumber(level, ".");
    if (Number.isNaN(value) && !isMissing(level)) return column;
    numbers.push(value);
  }
  const values = new Float64Array(column.codes).map((code) => code < 0 ? NaN : numbers[code]);
  return { kind: "number", name: column.name, values };
}
