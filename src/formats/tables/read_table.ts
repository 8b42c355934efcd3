import { InputError } from "../../input_error.ts";
import type { Table } from "../table.ts";
import type { TableLimits, TableOptions } from "./options.ts";
import { refuseOtherBinary } from "./other_formats.ts";

/** Tells the format from the content, and loads only that format's reader. */
export async function readTable(
  bytes: Uint8Array,
  options: TableOptions,
  limits: TableLimits,
): Promise<Table> {
  const { headerLine = 1 } = options;
  if (!Number.isInteger(headerLine) || headerLine < 1) {
    throw new InputError(`\`headerLine\` is ${headerLine}, but must be a whole number from 1.`);
  }
  const head = String.fromCharCode(...bytes.subarray(0, 32));
  refuseOtherBinary(head);
  return (await import("./read_text.ts")).readText(bytes, options, limits);
}
