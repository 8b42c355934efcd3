/** A user's table or arrays, as input and output columns. */
import { findColumn } from "../../../formats/columns.ts";
import { columnOf, isRowNumbers, matrixOf, readAsTable } from "../../../formats/read_arrays.ts";
import type { Column, Table } from "../../../formats/table.ts";
import type { TableOptions } from "../../../formats/tables/options.ts";
import { InputError, quote, within } from "../../../input_error.ts";
import { Tensor } from "../../../numeric/tensor.ts";

export interface Columns {
  table: Table;
  columns: Column[];
}

/** By name, or by number from 1. */
export type ColumnKeys = (string | number)[];

export interface ColumnRequest {
  inputColumns?: ColumnKeys;
  outputColumns?: ColumnKeys;
  runColumn?: string;
  /** For every table of the request. */
  file?: TableOptions;
  /** The training data's names. They count for a file with a header, whose columns may be in another order. */
  seen?: { inputs?: string[]; outputs?: string[] };
}

/** But for the row numbers that pandas and R write, which only a header can mark. */
export function dataColumns({ columns }: Table): Column[] {
  return columns.slice(
    +(columns.length > 1 && columns[1].name !== "column2" && isRowNumbers(columns[0])),
  );
}

/** Nothing if the file had no header. */
export function namesOf({ columns }: Columns): string[] | undefined {
  return columns.every(({ name }) => /^column\d+$/.test(name))
    ? undefined
    : columns.map(({ name }) => name);
}

export function pickColumn(table: Table, key: string | number): Column {
  return findColumn(table, String(key)) ?? columnOf(table, key);
}

export function numbersOf({ table, columns }: Columns): Tensor {
  const { data } = matrixOf(table, columns), bad = data.findIndex((x) => !(Math.abs(x) <= 1e100));
  if (bad < 0) return new Tensor([table.rows, columns.length], data);
  throw new InputError(
    `The column ${quote(columns[bad % columns.length].name)} has ${data[bad]} on ${
      table.place(Math.floor(bad / columns.length))
    }, but needs a finite number within 1e100.`,
  );
}

export function textsOf(table: Table, column: Column): string[] {
  return Array.from({ length: table.rows }, (_, row) => {
    const cell = column.kind === "text" ? column.levels[column.codes[row]] : column.values[row];
    if (cell !== undefined && !Number.isNaN(cell)) {
      return (column.kind === "number" && column.labels?.get(+cell)) || String(cell);
    }
    throw new InputError(`The column ${quote(column.name)} has no value on ${table.place(row)}.`);
  });
}

/** Without a file of their own or names, the outputs are the last `outputWidth` columns. The inputs are the rest. */
export async function readColumns(
  files: [field: string, bytes: Uint8Array][],
  { inputColumns, outputColumns, runColumn, file, seen }: ColumnRequest,
  outputWidth: number,
): Promise<{ inputs: Columns; outputs: Columns }> {
  const [table, other = table] = await Promise.all(
    files.map(([field, bytes], i) =>
      within(`\`${field}\``, () => readAsTable(bytes, i ? "outputs" : "inputs", file))
    ),
  );
  if (other.rows !== table.rows) {
    throw new InputError(
      `\`${files[0][0]}\` has ${table.rows} rows, but \`${files[1][0]}\` has ${other.rows}.`,
    );
  }
  const named = (namesOf({ table, columns: table.columns }) && seen?.inputs || inputColumns)?.map((
      key,
    ) => pickColumn(table, key)
    ),
    run = runColumn && findColumn(table, runColumn);
  const rest = dataColumns(other).filter((column) => column !== run && !named?.includes(column));
  const outputs =
    (namesOf({ table: other, columns: other.columns }) && seen?.outputs || outputColumns)?.map((
      key,
    ) => pickColumn(other, key)) ??
      (other === table && !named ? rest.slice(-outputWidth) : rest);
  const inputs = named ??
    dataColumns(table).filter((column) => column !== run && !outputs.includes(column));
  const both = inputs.find((column) => outputs.includes(column));
  if (both) {
    throw new InputError(
      `The column ${
        quote(both.name)
      } is in both \`inputColumns\` and \`outputColumns\`. Leave it out of one.`,
    );
  }
  return { inputs: { table, columns: inputs }, outputs: { table: other, columns: outputs } };
}

/** The rows to score. Columns are found by the names that the fit saw, or else taken in order. */
export async function readRows(
  bytes: Uint8Array,
  names: string[] = [],
  file?: TableOptions,
): Promise<{ rows: Tensor; byPosition: boolean }> {
  const table = await readAsTable(bytes, "inputs", file),
    found = names.map((name) => findColumn(table, name));
  const all = { table, columns: dataColumns(table) }, lacking = names[found.indexOf(undefined)];
  if (!found.some(Boolean)) {
    return { rows: numbersOf(all), byPosition: names.length > 0 && namesOf(all) !== undefined };
  }
  if (lacking === undefined) {
    return { rows: numbersOf({ table, columns: found as Column[] }), byPosition: false };
  }
  throw new InputError(
    `There is no column ${
      quote(lacking)
    }. The model needs ${names.length} columns, and the file has ${
      found.filter(Boolean).length
    } of them.`,
  );
}

/** In a table of files, the column to predict, and each file's run if one says that. */
export function describedBy(
  { table, columns }: Columns,
  { outputColumns, runColumn }: ColumnRequest,
): { target: Column; runs?: string[] } {
  const run = runColumn === undefined ? findColumn(table, "run") : pickColumn(table, runColumn);
  const targets = outputColumns?.map((key) => pickColumn(table, key)) ??
    dataColumns(table).filter((column) => columns.includes(column) && column !== run);
  if (targets.length === 1) return { target: targets[0], runs: run && textsOf(table, run) };
  const names = targets.slice(0, 20).map(({ name }) => quote(name)).join(", ");
  throw new InputError(
    `The table needs one column to predict, but has ${
      names || "none"
    }. Name it in \`outputColumns\`.`,
  );
}
