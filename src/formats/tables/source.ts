import type { Row } from "./cells.ts";

/** Rows of cells as a person laid them out, in a text file or on a sheet. */
export interface Source {
  /** The rows from the top, in batches between which other requests are let through. */
  batches(): AsyncIterable<Row[]>;
  place(line: number): string;
  /** What separates a text file's cells, with " " for any white space. A sheet has none. */
  separator?: string;
  /** Whether rows one cell longer than the header can be taken to begin with R's row names. */
  mayHaveRowNames?: boolean;
}
