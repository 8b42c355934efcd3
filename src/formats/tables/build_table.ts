import { InputError } from "../../input_error.ts";
import type { Table } from "../table.ts";
import { type Row, usedWidth } from "./cells.ts";
import { chooseReadings } from "./choose_readings.ts";
import { ColumnBuilder } from "./column_builder.ts";
import { forEachDataRow } from "./data_rows.ts";
import { findHeader, missingHeader } from "./find_header.ts";
import { GrowingArray } from "./growing_array.ts";
import { nameColumns } from "./name_columns.ts";
import { checkSize, type TableLimits, type TableOptions } from "./options.ts";
import type { Source } from "./source.ts";

const SAMPLE_ROWS = 100, SAMPLE_CELLS = 200_000;

/** The first rows that are not blank. */
export async function sampleRows(source: Source, fromLine = 1): Promise<Row[]> {
  const rows: Row[] = [];
  let cells = 0;
  for await (const batch of source.batches()) {
    for (const row of batch) {
      if (row.line < fromLine || usedWidth(row.cells) === 0) continue;
      cells += row.cells.length;
      if (rows.push(row) === SAMPLE_ROWS || cells > SAMPLE_CELLS) return rows;
    }
  }
  return rows;
}

export async function buildTable(
  source: Source,
  { decimal, headerLine, namesOptional, textUnder }: TableOptions,
  limits: TableLimits,
): Promise<Table> {
  const sample = await sampleRows(source, headerLine);
  for (const { cells } of sample) checkSize(0, cells.length, limits);
  const named = textUnder
    ? sample.findIndex(({ cells }) => cells.some((cell) => textUnder.test(String(cell))))
    : -1;
  const header = named >= 0
    ? findHeader(sample.slice(named), source, sample[named].line)
    : (namesOptional && missingHeader(sample)) || findHeader(sample, source, headerLine);
  const { names } = header, lines = new GrowingArray(Int32Array);

  const likely = decimal ?? (source.separator === ";" ? "," : ".");
  const builders = names.map(() =>
    textUnder ? new ColumnBuilder("text", []) : new ColumnBuilder(likely)
  );
  await forEachDataRow(source, header, ({ cells, line }) => {
    lines.push(line);
    checkSize(lines.length, names.length, limits);
    for (let column = 0; column < names.length; column++) {
      builders[column].add(cells[column] ?? "", line);
    }
  });
  if (lines.length === 0) {
    throw new InputError(`There are no data under the header on ${source.place(header.line)}.`);
  }

  const readings = chooseReadings(builders, names, source, decimal);
  const misread = [...names.keys()].filter((column) =>
    readings[column] !== builders[column].reading
  );
  if (misread.length > 0) {
    for (const column of misread) builders[column] = new ColumnBuilder(readings[column]);
    await forEachDataRow(source, header, ({ cells, line }) => {
      for (const column of misread) builders[column].add(cells[column] ?? "", line);
    });
  }
  const columns = nameColumns(builders.map((builder, column) => builder.finish(names[column])));
  return { columns, rows: lines.length, place: placer(lines.view(), source.place) };
}

/** Made apart from `buildTable`, so that the table does not keep the file in memory. */
function placer(lines: Int32Array, place: Source["place"]): Table["place"] {
  return (row) => place(lines[row]);
}
