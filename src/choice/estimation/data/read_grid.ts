/** The steps from a table to a grid that fitting and prediction share. */
import { requireColumn } from "../../../formats/columns.ts";
import { parseExpression } from "../../../formats/expression.ts";
import { listed } from "../../../formats/names.ts";
import type { Table } from "../../../formats/table.ts";
import { InputError, quote } from "../../../input_error.ts";
import type { Warning } from "../../../warning.ts";
import { covariatesOf, type Formula, variablesOf } from "../formula.ts";
import { asTruths, evaluateNumbers, notNumbers } from "./evaluate.ts";
import type { Faults } from "./faults.ts";
import type { Grid } from "./grid.ts";
import { longGrid } from "./long.ts";
import { type ColumnMap, wideGrid } from "./wide.ts";

/** Where things are in a table. */
export interface DataOptions {
  /** The column, or columns, that name a case. */
  case?: string | string[];
  /** The column that names the alternative. With it the data is long, and without it wide. */
  alternative?: string;
  columns?: ColumnMap;
  /** A variable that is true where an alternative is available; false for none. */
  available?: string | false;
  weights?: string;
}

export interface Selection {
  filter?: string;
  dropMissing?: boolean;
}

const AVAILABILITY_NAMES = ["available", "availability", "avail", "av"];

/** `wideAlternatives` is called only for wide data. */
export function readGrid(
  table: Table,
  options: DataOptions,
  wideAlternatives: () => string[],
  mostCells: number,
): Grid {
  if (table.rows === 0) throw new InputError("The data has a header but no rows.");
  const caseColumns = [options.case ?? []].flat().map((name) => requireColumn(table, name, "case"));
  if (options.alternative === undefined) {
    return wideGrid(table, caseColumns, options.columns ?? {}, wideAlternatives(), mostCells);
  }
  if (caseColumns.length === 0) {
    throw new InputError("Long data needs `case` as well as `alternative`.");
  }
  return longGrid(
    table,
    caseColumns,
    requireColumn(table, options.alternative, "alternative"),
    mostCells,
  );
}

export function filtered(grid: Grid, filter: string | undefined): Grid {
  if (filter === undefined) return grid;
  const keep = evaluateNumbers(parseExpression(filter, "`filter`"), grid);
  return grid.where((cell) => Boolean(keep[cell]));
}

/** The variable that gives availability: the one named, or else one whose name says so. */
export function availabilityOf(
  grid: Grid,
  { available }: DataOptions,
  warnings: Warning[],
): string | undefined {
  if (available !== undefined) return available || undefined;
  const name = AVAILABILITY_NAMES.find((name) => grid.columnsOf(name).some(Boolean));
  const values = name === undefined ? undefined : asTruths(grid.variable(name));
  if (!values?.every((value) => !value || value === 1) || grid.firstVarying(values) < 0) return;
  const columns = [...new Set(grid.columnsOf(name!))].flatMap((column) =>
    column ? [column.name] : []
  );
  warnings.push({
    code: "assumed_availability",
    message: `Availability was read from ${listed(columns)}. Set \`available\` to ${
      quote(name)
    } to confirm that, or to false.`,
  });
  return name;
}

/** An alternative with no column for the variable is always available. */
export function whereAvailable(grid: Grid, name: string | undefined, faults: Faults): Grid {
  if (name === undefined) return grid;
  const variable = grid.variable(name), values = asTruths(variable), columns = grid.columnsOf(name);
  if (!values) throw notNumbers(grid, name, variable);
  faults.addEmpty(grid, name);
  const wrong = values.findIndex((value) => Math.abs(value) > 0 && value !== 1);
  if (wrong >= 0) {
    throw new InputError(
      `The ${grid.describeCell(wrong, name)} is ${values[wrong]}, but availability must be 1 or 0.`,
    );
  }
  return grid.where((cell) => values[cell] !== 0 || !columns[cell % columns.length]);
}

/** Adds the cases with an empty covariate, and warns of alternatives that have no column for one. */
export function checkCovariates(
  grid: Grid,
  formula: Formula,
  faults: Faults,
  warnings: Warning[],
): void {
  for (const name of covariatesOf(formula)) {
    faults.addEmpty(grid, name);
    const columns = grid.columnsOf(name), K = columns.length;
    const absent = grid.alternatives.filter((_, k) =>
      !columns[k] && grid.rows.some((row, cell) => row >= 0 && cell % K === k)
    );
    if (absent.length === 0 || !columns.some(Boolean)) continue;
    warnings.push({
      code: "absent_column",
      message: `${quote(name)} has no column for ${listed(absent)}, and was taken as 0 there.`,
    });
  }
}

/** In wide data, the alternatives that have a column for none of the variables that others do. */
export function withoutColumns(grid: Grid, { generic, alternativeSpecific }: Formula): string[] {
  const spread = variablesOf(generic, alternativeSpecific).map((name) => grid.columnsOf(name))
    .filter((columns) => new Set(columns).size > 1);
  return grid.alternatives.filter((_, k) =>
    spread.length > 0 && spread.every((columns) => !columns[k])
  );
}

/** One value for each case, of a variable that must not vary within any. */
export function perCase(grid: Grid, name: string, field: string): Float64Array {
  const { values } = grid.variable(name), varying = grid.firstVarying(values);
  if (varying >= 0) {
    throw new InputError(
      `\`${field}\` must have one value for each case, but the ${
        grid.describeCell(varying, name)
      } differs from the rest of it.`,
    );
  }
  return Float64Array.from({ length: grid.cases }, (_, index) => values[grid.firstCell(index)]);
}

export function weightsOf(grid: Grid, name: string | undefined): Float64Array {
  if (name === undefined) return new Float64Array(grid.cases).fill(1);
  if (grid.variable(name).levels) throw notNumbers(grid, name, grid.variable(name));
  const weights = perCase(grid, name, "weights"),
    wrong = weights.findIndex((weight) => !(weight >= 0 && weight < 1e30));
  if (wrong >= 0) {
    throw new InputError(
      `The ${grid.describeCell(grid.firstCell(wrong), name)} is ${
        weights[wrong]
      }, but a weight must be finite and not negative.`,
    );
  }
  if (weights.some(Boolean)) return weights;
  throw new InputError(`Every weight in ${quote(name)} is zero.`);
}

/** The cases that have an available alternative and no fault. */
export function usableCases(grid: Grid, faults: Faults): number[] {
  const cases = [];
  for (let index = 0; index < grid.cases; index++) {
    if (grid.firstCell(index) >= 0 && !faults.has(index)) cases.push(index);
  }
  if (cases.length > 0) return cases;
  throw new InputError(
    `No case is left. ${
      faults.warnings()[0]?.message ?? "Check `filter`, `alternatives` and `available`."
    }`,
  );
}
