import { codeOf } from "../../../formats/code_of.ts";
import { asText, columnNames, textAt } from "../../../formats/columns.ts";
import { fold, listed } from "../../../formats/names.ts";
import type { Column, Table } from "../../../formats/table.ts";
import { InputError, quote } from "../../../input_error.ts";
import { MAX_ALTERNATIVES } from "../../request.ts";

/** A value for each case and alternative. NaN is missing. */
export interface Variable {
  values: Float64Array;
  /** For text, what the values are indices into. */
  levels?: string[];
  /** For numbers, what the file calls some of them. */
  labels?: ReadonlyMap<number, string>;
}

/** How a table holds its cases. */
export interface Layout {
  table: Table;
  long: boolean;
  /** The columns that name a case. */
  caseColumns: Column[];
  /** Where a variable's values for an alternative are. */
  columnOf(variable: string, alternative: string): Column | undefined;
}

/** Refuses a grid before it is allocated. `mostCells` bounds cases times alternatives. */
export function checkGridSize(cases: number, alternatives: string[], mostCells: number): void {
  if (alternatives.length > MAX_ALTERNATIVES) {
    throw new InputError(
      `There are ${alternatives.length} alternatives (${
        listed(alternatives, 5)
      }), over the limit of ` +
        `${MAX_ALTERNATIVES}. Check the columns given for the choice and the alternative.`,
      "over_limit",
    );
  }
  if (cases * alternatives.length <= mostCells) return;
  throw new InputError(
    `${cases} cases of ${alternatives.length} alternatives are over the limit of ${mostCells} in all. Use fewer cases.`,
    "over_limit",
  );
}

/** Long and wide data alike, as cases by alternatives. A cell is `case * K + alternative`. */
export class Grid {
  readonly cases: number;
  readonly #variables = new Map<string, Variable>();

  /** `rows` has each cell's row in the table, or -1 where the alternative is not available. */
  constructor(readonly layout: Layout, readonly alternatives: string[], readonly rows: Int32Array) {
    this.cases = rows.length / alternatives.length;
  }

  /** The given cases and alternatives, in that order. An alternative of -1 is never available. */
  select(
    cases: ArrayLike<number>,
    picked: number[],
    names = picked.map((k) => this.alternatives[k]),
  ): Grid {
    return new Grid(
      this.layout,
      names,
      selectCells(this.rows, this.alternatives.length, cases, picked),
    );
  }

  /** A copy in which the cells that fail the test are not available. */
  where(keep: (cell: number) => boolean): Grid {
    return new Grid(
      this.layout,
      this.alternatives,
      this.rows.map((row, cell) => row >= 0 && keep(cell) ? row : -1),
    );
  }

  /** A copy in which some variables have other values. */
  with(changes: [name: string, variable: Variable][]): Grid {
    const copy = new Grid(this.layout, this.alternatives, this.rows);
    for (const [name, variable] of [...this.#variables, ...changes]) {
      copy.#variables.set(fold(name), variable);
    }
    return copy;
  }

  columnsOf(name: string): (Column | undefined)[] {
    return this.alternatives.map((alternative) => this.layout.columnOf(name, alternative));
  }

  /** An alternative that has no column for the variable gets zeros. */
  variable(name: string): Variable {
    const variable = this.#variables.get(fold(name)) ?? this.#read(name);
    this.#variables.set(fold(name), variable);
    return variable;
  }

  /** A case's first available cell, or -1. */
  firstCell(index: number): number {
    const K = this.alternatives.length;
    for (let cell = index * K; cell < (index + 1) * K; cell++) {
      if (this.rows[cell] >= 0) return cell;
    }
    return -1;
  }

  /** The first cell whose value differs from the first in its case, or -1. */
  firstVarying(values: Float64Array): number {
    const K = this.alternatives.length;
    for (let index = 0; index < this.cases; index++) {
      const first = this.firstCell(index);
      for (let cell = first + 1; first >= 0 && cell < (index + 1) * K; cell++) {
        if (this.rows[cell] >= 0 && values[cell] !== values[first]) return cell;
      }
    }
    return -1;
  }

  caseId(cell: number): string {
    return this.layout.caseColumns.map((column) => textAt(column, this.rows[cell])).join("/");
  }

  /** As in `case 12 (line 46)`. */
  describeCase(cell: number): string {
    const id = this.caseId(cell) || `${this.rows[cell] + 1}`;
    return `case ${id.length > 40 ? quote(id) : id} (${this.layout.table.place(this.rows[cell])})`;
  }

  describeCell(cell: number, variable: string): string {
    const column = this.layout.columnOf(
      variable,
      this.alternatives[cell % this.alternatives.length],
    );
    return `column ${quote(column?.name ?? variable)} of ${this.describeCase(cell)}`;
  }

  #read(name: string): Variable {
    const columns = this.columnsOf(name),
      K = columns.length,
      values = new Float64Array(this.rows.length);
    if (columns.every((column) => !column)) {
      if (fold(name) === "alternative") {
        return { values: values.map((_, cell) => cell % K), levels: this.alternatives };
      }
      const patterns = this.layout.long
        ? ""
        : `, nor one like ${quote(`${name}.${this.alternatives[0]}`)}`;
      throw new InputError(
        `There is no column ${quote(name)}${patterns}. The columns are ${
          listed(columnNames(this.layout.table))
        }.`,
      );
    }
    const textual = columns.some((column) => column?.kind === "text"),
      codes = new Map<string, number>();
    columns.forEach((column, k) => {
      let valueAt = (row: number) => column?.kind === "number" ? column.values[row] : 0;
      if (column && textual) {
        const text = asText(column);
        const shared = text.levels.map((level) => codeOf(codes, level));
        valueAt = (row) => shared[text.codes[row]] ?? NaN;
      }
      for (let cell = k; cell < values.length; cell += K) {
        values[cell] = this.rows[cell] < 0 ? NaN : valueAt(this.rows[cell]);
      }
    });
    if (textual) return { values, levels: [...codes.keys()] };
    return { values, labels: columns[0]?.kind === "number" ? columns[0].labels : undefined };
  }
}

/** Some cases and alternatives of an array of cells. An alternative of -1 gets -1. */
export function selectCells(
  cells: Int32Array,
  K: number,
  cases: ArrayLike<number>,
  picked: number[],
): Int32Array {
  const out = new Int32Array(cases.length * picked.length);
  for (let i = 0, next = 0; i < cases.length; i++) {
    for (const k of picked) out[next++] = k < 0 ? -1 : cells[cases[i] * K + k];
  }
  return out;
}
