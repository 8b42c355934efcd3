/** Finds a table's columns by a user's names, and reads their cells as text. */
import { indexOfName, requireName } from "./names.ts";
import type { Column, Table, TextColumn } from "./table.ts";

export function columnNames(table: Table): string[] {
  return table.columns.map(({ name }) => name);
}

export function findColumn(table: Table, name: string): Column | undefined {
  return table.columns[indexOfName(columnNames(table), name)];
}

export function requireColumn(table: Table, name: string, field: string): Column {
  return table.columns[requireName(columnNames(table), name, field, "columns")];
}

/** A cell as the user would write it, or undefined if it is empty. */
export function textAt(column: Column, row: number): string | undefined {
  if (column.kind === "text") return column.levels[column.codes[row]];
  const value = column.values[row];
  return Number.isNaN(value) ? undefined : column.labels?.get(value) ?? String(value);
}

/** A column as categories, in order of first appearance. */
export function asText(column: Column): TextColumn {
  if (column.kind === "text") return column;
  const seen = new Map<number, number>(),
    levels: string[] = [],
    codes = new Int32Array(column.values.length);
  column.values.forEach((value, row) => {
    if (!Number.isNaN(value) && !seen.has(value)) {
      seen.set(value, levels.push(textAt(column, row)!) - 1);
    }
    codes[row] = seen.get(value) ?? -1;
  });
  return { kind: "text", name: column.name, levels, codes };
}
