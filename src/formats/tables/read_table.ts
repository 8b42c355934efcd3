import { InputError } from "../../input_error.ts";
import type { Table } from "../table.ts";
import type { TableLimits, TableOptions } from "./options.ts";
import { refuseOtherBinary } from "./other_formats.ts";

/** Before Stata 13 a file begins with its format's number, its byte order and a 1. */
function isUntaggedStata([release, order, type]: Uint8Array): boolean {
  return release >= 102 && release <= 115 && order <= 2 && type === 1;
}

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
  if (head.startsWith("PK\x03\x04")) {
    return (await import("./xlsx/read_xlsx.ts")).readXlsx(bytes, options, limits);
  }
  if (head.startsWith("<stata_dta>") || isUntaggedStata(bytes)) {
    return (await import("./stata/read_stata.ts")).readStata(bytes, options, limits);
  }
  return (await import("./text/read_text.ts")).readText(bytes, options, limits);
}
