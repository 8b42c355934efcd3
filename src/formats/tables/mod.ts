/** Reads users' data files, as docs/data-files.md describes. */
export type { TableOptions } from "./options.ts";
export { readTable } from "./read_table.ts";
export { tableFromJson } from "./table_from_json.ts";
