import { parseExpression } from "../../../formats/expression.ts";
import { requireName } from "../../../formats/names.ts";
import { InputError } from "../../../input_error.ts";
import { asCategories, evaluate } from "../data/evaluate.ts";
import type { Grid, Variable } from "../data/grid.ts";

export interface Change {
  variable: string;
  /** By default, every alternative. */
  alternative?: string;
  /** A number, or an expression in the data, as in `cost * 1.1` or `"high"`. */
  to: number | string;
}

export interface Scenario {
  name?: string;
  set?: Change[];
  remove?: string[];
}

function merged(before: Variable, after: Variable, applies: (cell: number) => boolean): Variable {
  if (!before.levels && !after.levels) {
    return {
      ...before,
      values: before.values.map((value, cell) => applies(cell) ? after.values[cell] : value),
    };
  }
  const old = asCategories(before), fresh = asCategories(after);
  const values = old.values.map((code, cell) =>
    applies(cell) ? old.levels.length + fresh.values[cell] : code
  );
  return { values, levels: [...old.levels, ...fresh.levels] };
}

/** The changes are made in order. `variables` are those of the formula. */
export function applyScenario(
  grid: Grid,
  { set = [], remove = [] }: Scenario,
  variables: string[],
): Grid {
  const K = grid.alternatives.length;
  const position = (name: string) =>
    requireName(grid.alternatives, name, "scenarios", "alternatives");
  for (const { variable, alternative, to } of set) {
    const name = variables[requireName(variables, variable, "scenarios", "formula's variables")];
    const k = alternative === undefined ? -1 : position(alternative);
    const after = evaluate(parseExpression(String(to), "A scenario's `to`"), grid);
    grid = grid.with([[
      name,
      merged(grid.variable(name), after, (cell) => k < 0 || cell % K === k),
    ]]);
  }
  const removed = remove.map(position);
  const left = grid.where((cell) => !removed.includes(cell % K)).with(
    variables.map((name) => [name, grid.variable(name)]),
  );
  for (let index = 0; index < grid.cases; index++) {
    if (left.firstCell(index) >= 0) continue;
    throw new InputError(
      `A scenario removes every alternative of ${
        grid.describeCase(grid.firstCell(index))
      }. Leave such cases out with \`filter\`.`,
    );
  }
  return left;
}
