/** Reads what each case chose, or how it ranked the alternatives. */
import { indexOfName, listed, requireName } from "../../../formats/names.ts";
import { InputError, quote } from "../../../input_error.ts";
import type { Warning } from "../../../warning.ts";
import { asCategories, asTruths } from "./evaluate.ts";
import type { Faults } from "./faults.ts";
import type { Grid, Variable } from "./grid.ts";

export interface OutcomeOptions {
  /** The alternative that each value of the choice's column stands for. */
  codes?: Record<string, string>;
  ranked?: boolean;
}

export interface Outcomes {
  /** For each cell: 1 if chosen, or its rank; otherwise 0. */
  marks: Int32Array;
  ranked: boolean;
}

/** The alternative that each level names, or -1. Undefined if the levels are not alternatives. */
function decode(
  grid: Grid,
  response: string,
  levels: string[],
  options: OutcomeOptions,
  warnings: Warning[],
): number[] | undefined {
  const { alternatives } = grid, K = alternatives.length;
  if (options.codes) {
    const targets = Object.values(options.codes).map((name) =>
      requireName(alternatives, name, "codes", "alternatives")
    );
    return levels.map((level) =>
      targets[indexOfName(Object.keys(options.codes!), level)] ?? indexOfName(alternatives, level)
    );
  }
  const named = levels.map((level) => indexOfName(alternatives, level)),
    numbers = levels.map(Number);
  if (named.some((k) => k >= 0)) return named;
  if (!numbers.every(Number.isInteger)) return;
  const first = numbers.includes(0) && !numbers.includes(K) ? 0 : 1;
  warnings.push({
    code: "assumed_codes",
    message: `The numbers in ${quote(response)} were read in the order that the file has the ` +
      `alternatives: ${
        listed(alternatives.map((name, k) => `${k + first} is ${name}`))
      }. Give \`codes\` to confirm or change that.`,
  });
  return numbers.map((number) => number >= first && number - first < K ? number - first : -1);
}

/** Whether the response differs within a case, or is a lone 1 or yes among empty cells. */
function marksAlternatives(grid: Grid, variable: Variable): boolean {
  const K = grid.alternatives.length, { values } = variable, truths = asTruths(variable);
  const lone = truths?.every((value) => value === 1 || Number.isNaN(value));
  return values.some((value, cell) => {
    const first = values[grid.firstCell(Math.floor(cell / K))];
    return grid.rows[cell] >= 0 && (lone ? !Object.is(value, first) : Math.abs(value - first) > 0);
  });
}

/** A response that marks alternatives one by one, with truth values or ranks. */
function readMarks(
  grid: Grid,
  response: string,
  options: OutcomeOptions,
  warnings: Warning[],
): Outcomes {
  const variable = grid.variable(response), values = asTruths(variable);
  const wrong = values
    ? values.findIndex((value) => value < 0 || value > 1e6 || value % 1 > 0)
    : variable.values.findIndex((code) =>
      code >= 0 && !asTruths({ values: Float64Array.of(), levels: [variable.levels![code]] })
    );
  if (!values || wrong >= 0) {
    const cell = wrong >= 0 ? wrong : grid.firstCell(0), value = variable.values[cell];
    throw new InputError(
      `The ${grid.describeCell(cell, response)} is ${
        quote(variable.levels?.[value] ?? value)
      }. A choice is ` +
        `written as yes/no, TRUE/FALSE or 1/0, as a rank, or as one of ${
          listed(grid.alternatives)
        }.`,
    );
  }
  // A stray 2 among ones and zeros is a mistake, not a ranking.
  const ranked = options.ranked ?? values.filter((value) => value > 1).length >= grid.cases / 2;
  const stray = ranked ? -1 : values.findIndex((value) => value > 1);
  if (stray >= 0) {
    throw new InputError(
      `The ${grid.describeCell(stray, response)} is ${
        values[stray]
      }, but must be 1 or 0. For ranks, set \`ranked\`.`,
    );
  }
  if (ranked && !options.ranked) {
    const message = `${
      quote(response)
    } was read as ranks, with 1 the best. Set \`ranked\` to confirm that.`;
    warnings.push({ code: "assumed_ranks", message });
  }
  return { marks: Int32Array.from(values), ranked };
}

export function readOutcomes(
  grid: Grid,
  response: string,
  options: OutcomeOptions,
  warnings: Warning[],
): Outcomes {
  const variable = grid.variable(response), K = grid.alternatives.length;
  if (options.ranked || marksAlternatives(grid, variable)) {
    return readMarks(grid, response, options, warnings);
  }
  const { values, levels } = asCategories(variable),
    targets = decode(grid, response, levels, options, warnings);
  if (!targets) {
    throw new InputError(
      `The values of ${quote(response)} (${listed(levels, 6)}) name none of the alternatives ` +
        `(${
          listed(grid.alternatives)
        }). Give \`codes\` to say which is which; or, if the data has a ` +
        "row for each alternative, name its `case` and `alternative` columns.",
    );
  }
  const marks = new Int32Array(values.length);
  values.forEach((code, cell) => {
    if (targets[code] >= 0) marks[cell - cell % K + targets[code]] = 1;
  });
  return { marks, ranked: false };
}

/** Adds the cases that do not have exactly one choice, or a ranking without ties. */
export function checkOutcomes(
  grid: Grid,
  response: string,
  { marks, ranked }: Outcomes,
  faults: Faults,
): void {
  const K = grid.alternatives.length, variable = grid.variable(response);
  // Where the unchosen are marked, an empty cell is a gap, and not another way to write no.
  if (!ranked && asTruths(variable)?.includes(0) && marksAlternatives(grid, variable)) {
    faults.addEmpty(grid, response);
  }
  for (let index = 0; index < grid.cases; index++) {
    const first = grid.firstCell(index), marked: number[] = [];
    if (first < 0) continue;
    let open = 0;
    for (let cell = index * K; cell < (index + 1) * K; cell++) {
      if (grid.rows[cell] >= 0 && marks[cell] > 0) marked.push(cell);
      else if (grid.rows[cell] >= 0) open++;
    }
    const name = (cell: number) => quote(grid.alternatives[cell % K]);
    const fault = (what: () => string) =>
      faults.add(index, () => `${grid.describeCase(first)} ${what()} in column ${quote(response)}`);
    const value = variable.levels?.[variable.values[first]] ?? variable.values[first];
    const chosen = marks.subarray(index * K, (index + 1) * K).indexOf(1);
    if (
      marked.length === 0 && chosen < 0 && !grid.layout.long && !Number.isNaN(value) &&
      new Set(grid.columnsOf(response)).size === 1
    ) {
      faults.add(
        index,
        () =>
          `the ${grid.describeCell(first, response)} is ${quote(value)}, which is none of ${
            listed(grid.alternatives)
          }. ` +
          "An alternative that has no columns must be named in `alternatives` or `codes`",
      );
    } else if (marked.length === 0) {
      fault(() =>
        chosen < 0
          ? "has no choice"
          : `has the unavailable alternative ${name(chosen)} as its choice`
      );
    } else if (!ranked && marked.length > 1) {
      fault(() => `has ${marked.length} choices, ${listed(marked.map(name))},`);
    } else if (ranked) {
      marked.sort((a, b) => marks[a] - marks[b]);
      const tie = marked.findIndex((cell, i) => marks[cell] === marks[marked[i + 1]]);
      if (tie < 0) continue;
      // Alternatives that share the last place are simply unranked.
      const last = open === 0 && tie > 0 && marks[marked[tie]] === marks[marked.at(-1)!];
      if (last) { for (const cell of marked.slice(tie)) marks[cell] = 0; }
      else fault(() => `ties ${name(marked[tie])} and ${name(marked[tie + 1])}`);
    }
  }
}
