/** Long data has a row for each alternative of each case, in any order. */
import { codeOf } from "../../../formats/code_of.ts";
import { asText, findColumn } from "../../../formats/columns.ts";
import { fold, sortedNames } from "../../../formats/names.ts";
import type { Column, Table, TextColumn } from "../../../formats/table.ts";
import { InputError, quote } from "../../../input_error.ts";
import { checkGridSize, Grid } from "./grid.ts";

/** A column as categories, which may have no empty cell. */
function filledText(table: Table, column: Column): TextColumn {
  const text = asText(column), row = text.codes.indexOf(-1);
  if (row < 0) return text;
  throw new InputError(
    `Column ${quote(column.name)} is empty in ${table.place(row)}. Fill it in, or remove the row.`,
  );
}

/** Numbers the distinct combinations of the columns' values, in order of first appearance. */
function groupsOf(table: Table, columns: Column[]): { codes: Int32Array; count: number } {
  const codes = new Int32Array(table.rows);
  let count = 1;
  for (const column of columns.map((each) => filledText(table, each))) {
    const seen = new Map<number, number>();
    column.codes.forEach((code, row) => {
      const key = codes[row] * column.levels.length + code;
      codes[row] = codeOf(seen, key);
    });
    count = seen.size;
  }
  return { codes, count };
}

/** The order in which every case lists its alternatives, or alphabetical if they disagree. */
function orderOf({ alternatives, rows, cases }: Grid): number[] {
  const K = alternatives.length, precedes = new Uint8Array(K * K), order: number[] = [];
  for (let start = 0; start < cases * K; start += K) {
    for (let a = 0; a < K; a++) {
      for (let b = 0; b < K && rows[start + a] >= 0; b++) {
        if (rows[start + a] < rows[start + b]) precedes[a * K + b] = 1;
      }
    }
  }
  const alphabetical = sortedNames(alternatives).map((name) => alternatives.indexOf(name));
  for (let rest = alphabetical; rest.length > 0; rest = rest.filter((k) => !order.includes(k))) {
    const next = rest.find((b) => rest.every((a) => !precedes[a * K + b]));
    if (next === undefined) return alphabetical;
    order.push(next);
  }
  return order;
}

export function longGrid(
  table: Table,
  caseColumns: Column[],
  alternativeColumn: Column,
  mostCells: number,
): Grid {
  const cases = groupsOf(table, caseColumns),
    { levels, codes } = filledText(table, alternativeColumn);
  const spellings = new Map(levels.toReversed().map((level) => [fold(level), level]));
  const alternatives = [...spellings.values()], K = alternatives.length;
  checkGridSize(cases.count, alternatives, mostCells);
  const positions = levels.map((level) => alternatives.indexOf(spellings.get(fold(level))!));
  const layout = {
    table,
    long: true,
    caseColumns,
    columnOf: (name: string) => findColumn(table, name),
  };
  const grid = new Grid(layout, alternatives, new Int32Array(cases.count * K).fill(-1));
  for (let row = 0; row < table.rows; row++) {
    const cell = cases.codes[row] * K + positions[codes[row]];
    if (grid.rows[cell] >= 0) {
      throw new InputError(
        `In ${grid.describeCase(cell)}, the alternative ${
          quote(alternatives[cell % K])
        } comes again in ` +
          `${
            table.place(row)
          }. \`case\` must name one choice occasion; for a panel, give it both the ` +
          "person's and the task's column, and give the person's as `cluster`.",
      );
    }
    grid.rows[cell] = row;
  }
  return grid.select(Int32Array.from({ length: cases.count }, (_, i) => i), orderOf(grid));
}
