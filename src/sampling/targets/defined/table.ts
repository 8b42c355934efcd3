/** The data of a target, from a file or from the request itself. */
import type { Table, TextColumn } from "../../../formats/table.ts";
import { readTable, tableFromJson, type TableOptions } from "../../../formats/tables/mod.ts";
import { InputError, quote } from "../../../input_error.ts";
import { MOST_CELLS } from "./schema.ts";

export async function tableOf(
  { data, file = {} }: { data?: unknown; file?: TableOptions },
  bytes?: Uint8Array,
): Promise<Table | undefined> {
  if (data !== undefined && bytes) {
    throw new InputError("There is both a data file and `data` in the definition. Give one.");
  }
  const sent = bytes ?? (typeof data === "string" ? new TextEncoder().encode(data) : data);
  const limits = { cells: 2 * MOST_CELLS };
  if (sent instanceof Uint8Array) return await readTable(sent, file, limits);
  return sent === undefined ? undefined : tableFromJson(sent, limits);
}

/** One slip in a column of numbers makes it text, and it must not pass for categories. */
export function refuseSlip({ name, levels, codes }: TextColumn, table: Table): void {
  const isNumber = levels.map((level) => Number.isFinite(Number(level.replace(",", "."))));
  const slip = isNumber.indexOf(false);
  if (slip < 0 || 2 * isNumber.filter(Boolean).length <= levels.length) return;
  throw new InputError(
    `${quote(name)} is mostly numbers, but has ${quote(levels[slip])} in ${
      table.place(codes.indexOf(slip))
    }. Correct it, or leave the cell empty.`,
  );
}
