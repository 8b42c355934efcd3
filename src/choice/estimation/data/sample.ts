/** From a table to the cases that a model is fitted on. */
import { breatheIfDue } from "../../../breathe.ts";
import { codeOf } from "../../../formats/code_of.ts";
import { listed, requireName, sortedNames } from "../../../formats/names.ts";
import type { Table } from "../../../formats/table.ts";
import { InputError, quote } from "../../../input_error.ts";
import type { Warning } from "../../../warning.ts";
import type { Formula } from "../formula.ts";
import { asTruths } from "./evaluate.ts";
import { Faults } from "./faults.ts";
import { type Grid, selectCells } from "./grid.ts";
import { checkOutcomes, type OutcomeOptions, type Outcomes, readOutcomes } from "./outcomes.ts";
import {
  availabilityOf,
  checkCovariates,
  type DataOptions,
  filtered,
  perCase,
  readGrid,
  type Selection,
  usableCases,
  weightsOf,
  whereAvailable,
} from "./read_grid.ts";
import { wideAlternatives } from "./wide.ts";

export interface SampleOptions extends DataOptions, Selection, OutcomeOptions {
  /** The alternatives to keep, in order. Cases that chose another are left out. */
  alternatives?: string[];
  base?: string;
  cluster?: string;
}

export interface Sample extends Outcomes {
  grid: Grid;
  base: number;
  weights: Float64Array;
  /** Each case's cluster, numbered from zero. */
  clusters?: Int32Array;
  /** The variable that gave availability. */
  available?: string;
  /** Cases left out by `filter` or `alternatives`, and by `dropMissing`. */
  excluded: number;
  dropped: number;
  warnings: Warning[];
}

function orderOf(grid: Grid, { alternatives }: SampleOptions): number[] {
  const names = alternatives ??
    (grid.layout.long ? grid.alternatives : sortedNames(grid.alternatives));
  return [
    ...new Set(
      names.map((name) => requireName(grid.alternatives, name, "alternatives", "alternatives")),
    ),
  ];
}

/** Applies `filter` and `alternatives`. A case whose choice they remove goes with it. */
function narrowed(
  whole: Grid,
  { marks, ranked }: Outcomes,
  order: number[],
  filter: string | undefined,
): Grid {
  const K = whole.alternatives.length, wanted = whole.alternatives.map((_, k) => order.includes(k));
  const grid = filtered(whole, filter).where((cell) => wanted[cell % K]), lost = new Set<number>();
  marks.forEach((mark, cell) => {
    if (mark && !ranked && grid.rows[cell] < 0 && whole.rows[cell] >= 0) {
      lost.add(Math.floor(cell / K));
    }
  });
  return grid.where((cell) => !lost.has(Math.floor(cell / K)));
}

/**
 * With constants, the likelihood is greatest when an alternative that nobody chose is not there at
 * all, so it is left out.
 */
function inUse(
  grid: Grid,
  { marks }: Outcomes,
  cases: number[],
  order: number[],
  constants: boolean,
  warnings: Warning[],
): number[] {
  const K = grid.alternatives.length;
  return order.filter((k) => {
    const offered = cases.filter((index) => grid.rows[index * K + k] >= 0);
    if (offered.some((index) => marks[index * K + k] > 0)) return true;
    if (offered.length === 0) return false;
    const outcome = constants
      ? "Its constant would be minus infinity, so it was left out"
      : "The data says little about it";
    warnings.push({
      code: "never_chosen",
      message: `The alternative ${quote(grid.alternatives[k])} is never chosen. ${outcome}.`,
    });
    return !constants;
  });
}

function clustersOf(grid: Grid, name: string): Int32Array {
  const seen = new Map<number, number>();
  const clusters = Int32Array.from(
    perCase(grid, name, "cluster"),
    (id) => codeOf(seen, id),
  );
  if (seen.size > 1) return clusters;
  throw new InputError(`\`cluster\` needs at least two groups, but ${quote(name)} has one value.`);
}

/** Each stage passes over every cell, so other requests are let through between them. */
export async function readSample(
  table: Table,
  formula: Formula,
  options: SampleOptions,
  mostCells: number,
): Promise<Sample> {
  const warnings: Warning[] = [], faults = new Faults(options.dropMissing ?? false);
  const whole = readGrid(
    table,
    options,
    () => wideAlternatives(table, formula, options),
    mostCells,
  );
  await breatheIfDue();
  const outcomes = readOutcomes(whole, formula.response, options, warnings),
    order = orderOf(whole, options);
  if (!whole.layout.long && asTruths({ values: new Float64Array(), levels: whole.alternatives })) {
    const message =
      `Each row was read as a case that chose between ${
        whole.alternatives.map(quote).join(" and ")
      }. If the data has a ` +
      "row for each alternative, name its `case` and `alternative` columns.";
    warnings.push({ code: "assumed_binary", message });
  }
  await breatheIfDue();
  const available = availabilityOf(whole, options, warnings);
  const offered = whereAvailable(
    narrowed(whole, outcomes, order, options.filter),
    available,
    faults,
  );
  await breatheIfDue();
  checkOutcomes(offered, formula.response, outcomes, faults);
  await breatheIfDue();
  checkCovariates(offered, formula, faults, warnings);
  for (const name of [options.weights, options.cluster]) {
    if (name !== undefined) faults.addEmpty(offered, name);
  }

  await breatheIfDue();
  const cases = usableCases(offered, faults),
    kept = inUse(offered, outcomes, cases, order, formula.constants, warnings);
  const grid = offered.select(cases, kept);
  if (kept.length < 2) {
    throw new InputError(
      `Only ${
        listed(grid.alternatives)
      } is ever chosen, and a model needs two alternatives that are.`,
    );
  }
  return {
    grid,
    marks: selectCells(outcomes.marks, whole.alternatives.length, cases, kept),
    ranked: outcomes.ranked,
    base: options.base === undefined
      ? 0
      : requireName(grid.alternatives, options.base, "base", "alternatives that are ever chosen"),
    weights: weightsOf(grid, options.weights),
    clusters: options.cluster === undefined ? undefined : clustersOf(grid, options.cluster),
    available,
    excluded: whole.cases - cases.length - faults.count,
    dropped: faults.count,
    warnings: [...warnings, ...faults.warnings()],
  };
}

/** A case's available alternatives, those it marked first and from the best down, and how many it marked. */
export function preferenceOf(
  { grid, marks }: Sample,
  index: number,
  order: Int32Array,
): { count: number; marked: number } {
  const K = order.length, start = index * K;
  let count = 0;
  for (let k = 0; k < K; k++) {
    if (grid.rows[start + k] < 0 || marks[start + k] === 0) continue;
    let place = count++;
    for (; place > 0 && marks[start + order[place - 1]] > marks[start + k]; place--) {
      order[place] = order[place - 1];
    }
    order[place] = k;
  }
  const marked = count;
  for (let k = 0; k < K; k++) {
    if (grid.rows[start + k] >= 0 && marks[start + k] === 0) order[count++] = k;
  }
  return { count, marked };
}
