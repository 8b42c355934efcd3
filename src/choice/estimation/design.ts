/** Expands a formula over a grid into the regressors of the utilities. */
import { type Expression, namesIn } from "../../formats/expression.ts";
import { fold, indexOfName, listed, sortedNames } from "../../formats/names.ts";
import { InputError, quote } from "../../input_error.ts";
import { asCategories, evaluate, notNumbers } from "./data/evaluate.ts";
import type { Grid } from "./data/grid.ts";
import { type Formula, keyOf, type Term } from "./formula.ts";

export const MAX_PARAMETERS = 400;
const MAX_LEVELS = 100;

/** What one coefficient multiplies. */
export interface Regressor {
  name: string;
  /** For each cell; zero where the alternative is not available. */
  values: Float64Array;
  /** The one alternative whose utility it enters, or -1 for all. */
  alternative: number;
}

/** The levels of each categorical expression, by its text. The first is the reference. */
export type Levels = Map<string, string[]>;

/** By variable, the level that its others are compared with. By default, the alphabetically first. */
export type References = Record<string, string>;

type Named = Omit<Regressor, "alternative">;

function levelsIn(
  expression: Expression,
  grid: Grid,
  values: Float64Array,
  levels: string[],
): string[] {
  const used = new Set(values.filter((_, cell) => grid.rows[cell] >= 0));
  const names = levels.filter((_, code) => used.has(code));
  // One slip in a column of numbers makes it text, and it must not pass for categories.
  const numeric = names.filter((name) => Number.isFinite(Number(name))).length;
  if (expression.kind === "name" && numeric > names.length / 2 && numeric < names.length) {
    throw notNumbers(grid, expression.name, { values, levels });
  }
  if (names.length > MAX_LEVELS) {
    throw new InputError(
      `${quote(expression.text)} is text with ${names.length} values (${
        listed(names, 4)
      }), over the limit of ${MAX_LEVELS} categories.`,
      "over_limit",
    );
  }
  const distinct = sortedNames(
    new Map(names.toReversed().map((name) => [fold(name), name])).values(),
  );
  if (distinct.length > 1) return distinct;
  throw new InputError(
    `${quote(expression.text)} is always ${quote(distinct[0])}. Remove it from the formula.`,
  );
}

/** A reference that no case has is passed over: a filter may have removed it. */
function withReference(levels: string[], expression: Expression, references: References): string[] {
  const wanted =
    Object.values(references)[indexOfName(Object.keys(references), namesIn(expression)[0] ?? "")];
  const first = wanted === undefined ? -1 : indexOfName(levels, wanted);
  return first < 0 ? levels : [levels[first], ...levels.toSpliced(first, 1)];
}

class Expander {
  #arrays = 0;

  constructor(
    readonly grid: Grid,
    readonly levels: Levels,
    /** Given only where the levels are to be taken from the data. */
    readonly references: References | undefined,
    readonly mostValues: number,
  ) {}

  /** An array of cells, counted against the limit. */
  cells(value: (cell: number) => number): Float64Array {
    const { rows } = this.grid;
    if (++this.#arrays * rows.length > this.mostValues || this.#arrays > 4 * MAX_PARAMETERS) {
      throw new InputError(
        `The formula's columns, times cases and alternatives, are over the limit of ${this.mostValues} values. Use fewer terms or cases.`,
        "over_limit",
      );
    }
    const values = new Float64Array(rows.length);
    for (let cell = 0; cell < rows.length; cell++) if (rows[cell] >= 0) values[cell] = value(cell);
    return values;
  }

  /**
   * As in R, a category loses its reference level only if the model has the rest of the term, which
   * then stands for that level. `has` says whether it has a term; the empty one is the constant.
   */
  term(term: Term, has: (term: Term) => boolean): Named[] {
    return term.map((expression, i) => this.#factor(expression, has(term.toSpliced(i, 1)))).reduce((
      left,
      right,
    ) =>
      left.flatMap((a) =>
        right.map((b) => ({
          name: `${a.name}:${b.name}`,
          values: this.cells((cell) => a.values[cell] * b.values[cell]),
        }))
      )
    );
  }

  #factor(expression: Expression, contrasts: boolean): Named[] {
    const { grid } = this,
      { text } = expression,
      variable = evaluate(expression, grid),
      { values, levels } = variable;
    if (this.references && levels) {
      this.levels.set(
        text,
        withReference(levelsIn(expression, grid, values, levels), expression, this.references),
      );
    }
    const known = this.levels.get(text), place = (cell: number) => grid.describeCase(cell);
    if (!known) {
      if (levels) throw notNumbers(grid, text, variable);
      const wrong = values.findIndex((value, cell) =>
        grid.rows[cell] >= 0 && !(Math.abs(value) < 1e100)
      );
      if (wrong >= 0) {
        throw new InputError(
          `${quote(text)} is ${values[wrong]} in ${place(wrong)}, but must be a finite number.`,
        );
      }
      return [{ name: text, values: this.cells((cell) => values[cell]) }];
    }
    const categories = asCategories(variable),
      positions = categories.levels.map((level) => indexOfName(known, level));
    const position = (cell: number) => positions[categories.values[cell]];
    const unseen = grid.rows.findIndex((row, cell) => row >= 0 && !(position(cell) >= 0));
    if (unseen >= 0) {
      throw new InputError(
        `${quote(text)} is ${quote(categories.levels[categories.values[unseen]])} in ${
          place(unseen)
        }, but the model knows only ${listed(known)}.`,
      );
    }
    const skipped = +contrasts;
    return known.slice(skipped).map((level, i) => ({
      name: `${text}=${level}`,
      values: this.cells((cell) => +(position(cell) === i + skipped)),
    }));
  }
}

/** The levels are a fitted model's, or else are taken from the data. `mostValues` bounds the memory used. */
export function expandFormula(
  formula: Formula,
  grid: Grid,
  base: number,
  mostValues: number,
  categories: Levels | References,
): { regressors: Regressor[]; levels: Levels } {
  const expander = categories instanceof Map
    ? new Expander(grid, categories, undefined, mostValues)
    : new Expander(grid, new Map(), categories, mostValues);
  const expand = (terms: Term[], beside: Term[]) => {
    const keys = new Set([...terms, ...beside].map(keyOf));
    return terms.flatMap((term) => {
      const columns = expander.term(term, (rest) => keys.has(keyOf(rest)));
      // Without constants, the first category takes their place.
      if (term.length === 1 && expander.levels.has(term[0].text)) keys.add(keyOf([]));
      return columns;
    });
  };
  const { generic, alternativeSpecific, constants } = formula,
    either = [...generic, ...alternativeSpecific, []];
  const across = (columns: Named[], skipped: number) =>
    columns.flatMap(({ name, values }) =>
      grid.alternatives.flatMap((label, alternative) =>
        alternative === skipped ? [] : [{ name: `${name}:${label}`, values, alternative }]
      )
    );
  const caseSpecific = expand(formula.caseSpecific, constants ? [[]] : []);
  for (const { name, values } of caseSpecific) {
    const varying = grid.firstVarying(values);
    if (varying < 0) continue;
    throw new InputError(
      `${
        quote(name)
      } is in the formula's second part, which is for variables of the case, but it ` +
        `differs between the alternatives of ${
          grid.describeCase(varying)
        }. Move it before the first bar, or after a second.`,
    );
  }
  const regressors = [
    ...across(
      constants ? [{ name: "(Intercept)", values: expander.cells(() => 1) }] : [],
      base,
    ),
    ...expand(generic, either).map((column) => ({ ...column, alternative: -1 })),
    ...across(caseSpecific, base),
    ...across(expand(alternativeSpecific, either), -1),
  ];
  if (regressors.length === 0) throw new InputError("`formula` has no terms and no constants.");
  return { regressors, levels: expander.levels };
}
