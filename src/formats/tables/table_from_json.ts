import { InputError, quote } from "../../input_error.ts";
import type { Column, Table } from "../table.ts";
import type { Cell } from "./cells.ts";
import { nameColumns } from "./name_columns.ts";
import { checkSize, type TableLimits } from "./options.ts";
import { TextBuilder } from "./text_builder.ts";
import { numbersIfAll, placeRow } from "./typed_columns.ts";

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function toCell(value: unknown, name: string, row: number): Cell {
  if (value === null || value === undefined) return "";
  if (typeof value === "string") return value.trim();
  if (typeof value === "number" || typeof value === "boolean") return +value;
  throw new InputError(
    `Column ${quote(name)} has ${quote(value)} in ${
      placeRow(row)
    }, but a cell must be a number, a string, true, false or null.`,
  );
}

function toColumn(name: string, rows: number, valueAt: (row: number) => unknown): Column {
  const values = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const cell = toCell(valueAt(row), name, row);
    if (typeof cell === "number" || cell === "") {
      values[row] = cell === "" ? NaN : cell;
      continue;
    }
    const text = new TextBuilder();
    for (let row = 0; row < rows; row++) text.add(toCell(valueAt(row), name, row));
    return numbersIfAll(text.finish(name.trim()));
  }
  return { kind: "number", name: name.trim(), values };
}

function fromRecords(records: unknown[], limits: TableLimits): Column[] {
  const names = new Set<string>();
  const checked = records.map((record, row) => {
    if (!isRecord(record)) {
      throw new InputError(
        `The data have ${quote(record)} as ${
          placeRow(row)
        }, but a row must be an object, as in {"cost": 2}.`,
      );
    }
    for (const name of Object.keys(record)) names.add(name);
    checkSize(records.length, names.size, limits);
    return record;
  });
  return [...names].map((name) =>
    toColumn(
      name,
      checked.length,
      (row) => Object.hasOwn(checked[row], name) ? checked[row][name] : null,
    )
  );
}

function fromColumns(data: Record<string, unknown>, limits: TableLimits): Column[] {
  const entries = Object.entries(data);
  let rows: number | undefined;
  return entries.map(([name, values]) => {
    if (!Array.isArray(values)) {
      throw new InputError(`Column ${quote(name)} is ${quote(values)}, but must be an array.`);
    }
    if (values.length !== (rows ??= values.length)) {
      throw new InputError(
        `Column ${quote(name)} has ${values.length} values, but ${
          quote(entries[0][0])
        } has ${rows}. Write null for a missing value.`,
      );
    }
    checkSize(rows, entries.length, limits);
    return toColumn(name, rows, (row) => values[row]);
  });
}

/** Reads an array of records, or an object of columns. */
export function tableFromJson(data: unknown, limits: TableLimits): Table {
  if (!Array.isArray(data) && !isRecord(data)) {
    throw new InputError(
      `The data are ${quote(data)}, but must be an array of rows or an object of columns.`,
    );
  }
  const columns = nameColumns(
    isRecord(data) ? fromColumns(data, limits) : fromRecords(data, limits),
  );
  const first = columns.at(0),
    rows = (first?.kind === "text" ? first.codes : first?.values)?.length;
  if (!rows) throw new InputError("The data are empty.");
  return { columns, rows, place: placeRow };
}
