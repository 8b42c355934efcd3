import type { Column } from "../table.ts";

function isEmpty(column: Column): boolean {
  return column.kind === "text" ? column.levels.length === 0 : column.values.every(Number.isNaN);
}

/**
 * Drops the columns with neither name nor values, and gives the rest distinct names. No column
 * keeps a repeated name, so that a model cannot use the wrong one unawares.
 */
export function nameColumns(columns: readonly Column[]): Column[] {
  const counts = new Map<string, number>();
  for (const { name } of columns) counts.set(name, (counts.get(name) ?? 0) + 1);
  return columns.flatMap((column, index) => {
    if (column.name === "" && isEmpty(column)) return [];
    if (column.name !== "" && counts.get(column.name) === 1) return [column];
    let name = column.name ? `${column.name} (column ${index + 1})` : `column${index + 1}`;
    while (counts.has(name)) name += "_";
    return [{ ...column, name }];
  });
}
