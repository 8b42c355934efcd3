/** A user's data, by column. */
export interface Table {
  columns: Column[];
  rows: number;
  /** Where a row is in the user's own file, for messages, as in `line 12` or `row 11`. */
  place(row: number): string;
}

/** A column is of numbers if every cell that is not empty is one. */
export type Column = NumberColumn | TextColumn;

export interface NumberColumn {
  kind: "number";
  name: string;
  /** NaN where a cell is empty. */
  values: Float64Array;
  /** What the file calls some of the values, as Stata's value labels do. */
  labels?: ReadonlyMap<number, string>;
}

export interface TextColumn {
  kind: "text";
  name: string;
  /** The distinct texts, trimmed, in order of first appearance. */
  levels: string[];
  /** An index into `levels`, or -1 where a cell is empty. */
  codes: Int32Array;
}
