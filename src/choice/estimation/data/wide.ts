/** Wide data has a row for each case, and columns such as `cost.bus`, `BUS_COST` or `cost2`. */
import { asText, findColumn, requireColumn } from "../../../formats/columns.ts";
import { fold, indexOfName } from "../../../formats/names.ts";
import type { Column, Table } from "../../../formats/table.ts";
import { InputError, quote } from "../../../input_error.ts";
import { type Formula, variablesOf } from "../formula.ts";
import { checkGridSize, Grid, type Layout } from "./grid.ts";

/** For each variable, each alternative's column. */
export type ColumnMap = Record<string, Record<string, string>>;

const SEPARATORS = [".", "_", " ", "-", ":", ""];

function mapped(map: ColumnMap, variable: string): Record<string, string> | undefined {
  return Object.values(map)[indexOfName(Object.keys(map), variable)];
}

function wideLayout(table: Table, caseColumns: Column[], map: ColumnMap): Layout {
  const byName = new Map(table.columns.toReversed().map((column) => [fold(column.name), column]));
  const columnOf = (variable: string, alternative: string) => {
    const given = mapped(map, variable);
    if (given) {
      const name = Object.values(given)[indexOfName(Object.keys(given), alternative)];
      return name === undefined ? undefined : requireColumn(table, name, "columns");
    }
    const spellings = SEPARATORS.flatMap((
      mark,
    ) => [variable + mark + alternative, alternative + mark + variable]);
    return findColumn(table, variable) ??
      spellings.map((name) => byName.get(fold(name))).find(Boolean);
  };
  return { table, long: false, caseColumns, columnOf };
}

/**
 * The alternatives that a variable has columns for, by the pattern that finds the most. `certain`
 * says that a name is an alternative, however odd it looks.
 */
function alternativesOf(
  table: Table,
  variable: string,
  certain: (name: string) => boolean,
): string[] {
  const stem = fold(variable);
  const found = SEPARATORS.flatMap((mark) =>
    [true, false].map((suffixed) =>
      table.columns.flatMap(({ name }) => {
        const length = stem.length + mark.length;
        if (
          !(suffixed ? fold(name).startsWith(stem + mark) : fold(name).endsWith(mark + stem))
        ) return [];
        const rest = suffixed ? name.slice(length) : name.slice(0, -length);
        // `cost_per_km.bus` is not the cost of something called `per_km.bus`.
        const plain = mark
          ? !rest.includes(mark) && !rest.includes(".")
          : suffixed && /^\d+$/.test(rest);
        return rest && (plain || certain(rest)) ? [rest] : [];
      })
    )
  );
  return found.reduce((best, names) => names.length > best.length ? names : best);
}

/**
 * The alternatives in the order of their columns, spelled as the choice's column spells them. Those
 * with no columns, such as an opt-out, come from `codes` and `alternatives`.
 */
export function wideAlternatives(
  table: Table,
  formula: Formula,
  options: { columns?: ColumnMap; alternatives?: string[]; codes?: Record<string, string> },
): string[] {
  const { columns: map = {}, alternatives = [] } = options,
    coded = Object.values(options.codes ?? {});
  const response = mapped(map, formula.response) ? undefined : findColumn(table, formula.response);
  const answers = response ? asText(response).levels : [];
  checkGridSize(0, answers, 0);
  const variables = [
    ...variablesOf(formula.generic, formula.alternativeSpecific),
    formula.response,
  ];
  const spread = variables.filter((variable) =>
    !mapped(map, variable) && !findColumn(table, variable)
  );
  const { columnOf } = wideLayout(table, [], {});
  const certain = (name: string) =>
    indexOfName([...answers, ...alternatives, ...coded], name) >= 0 ||
    spread.filter((variable) => columnOf(variable, name)).length > 1;
  const names = variables.flatMap((variable) =>
    spread.includes(variable)
      ? alternativesOf(table, variable, certain)
      : Object.keys(mapped(map, variable) ?? {})
  );
  if (names.length === 0 && !response) requireColumn(table, formula.response, "formula");
  if (
    names.length === 0 &&
    formula.generic.every((term) => variablesOf([term]).every((name) => findColumn(table, name))) &&
    formula.generic.length > 0
  ) {
    throw new InputError(
      `${
        quote(formula.generic[0][0].text)
      } is one column, so in wide data it cannot differ between ` +
        "alternatives. If the data has a row for each alternative, name its `case` and `alternative` " +
        "columns. If the variable describes the case, move it after the bar: choice ~ 1 | income.",
    );
  }
  const stated = [
    ...names,
    ...coded,
    ...alternatives.filter((name) => indexOfName(answers, name) >= 0),
  ];
  const spelled = (names.length + coded.length > 0 ? stated : answers).map((name) =>
    answers[indexOfName(answers, name)] ?? name
  );
  return spelled.filter((name, i) =>
    spelled.findIndex((other) => fold(other) === fold(name)) === i
  );
}

export function wideGrid(
  table: Table,
  caseColumns: Column[],
  map: ColumnMap,
  alternatives: string[],
  mostCells: number,
): Grid {
  const K = alternatives.length;
  checkGridSize(table.rows, alternatives, mostCells);
  const rows = new Int32Array(table.rows * K).map((_, cell) => cell / K);
  const grid = new Grid(wideLayout(table, caseColumns, map), alternatives, rows),
    seen = new Set<string>();
  for (let row = 0; caseColumns.length > 0 && row < table.rows; row++) {
    if (seen.add(grid.caseId(row * K)).size > row) continue;
    throw new InputError(
      `There is an earlier row for ${grid.describeCase(row * K)}. If the data has a row for each ` +
        "alternative, name its `alternative` column. If this is a person with several choices, give " +
        "the column as `cluster` instead of `case`.",
    );
  }
  return grid;
}
