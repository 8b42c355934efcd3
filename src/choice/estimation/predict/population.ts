/** From a table to the cases that a fitted model predicts for. */
import type { Table } from "../../../formats/table.ts";
import { InputError } from "../../../input_error.ts";
import type { Warning } from "../../../warning.ts";
import { findColumn } from "../data/columns.ts";
import { Faults } from "../data/faults.ts";
import type { Grid } from "../data/grid.ts";
import {
  availabilityOf,
  checkCovariates,
  type DataOptions,
  filtered,
  readGrid,
  type Selection,
  usableCases,
  weightsOf,
  whereAvailable,
} from "../data/read_grid.ts";
import { type Formula, variablesOf } from "../formula.ts";
import type { ChoiceModel } from "../model.ts";
import { indexOfName, listed, requireName } from "../names.ts";

export interface PopulationOptions extends DataOptions, Selection {
  /** The only alternatives on offer. */
  alternatives?: string[];
}

export interface Population {
  /** With the model's alternatives, in its order. */
  grid: Grid;
  /** They add up to one. */
  weights: Float64Array;
  warnings: Warning[];
}

/** The fitted data's layout, as far as this table has it, and then the user's own options. */
function layoutOf(table: Table, { layout }: ChoiceModel, options: DataOptions): DataOptions {
  const kept = <Names extends string | string[]>(names?: Names) =>
    [names ?? []].flat().every((name) => findColumn(table, name)) ? names : undefined;
  return {
    case: options.case ?? kept(layout.case),
    alternative: options.alternative ?? kept(layout.alternative),
    columns: options.columns ?? layout.columns,
    available: options.available,
    weights: options.weights ?? kept(layout.weights),
  };
}

export function readPopulation(
  table: Table,
  model: ChoiceModel,
  formula: Formula,
  options: PopulationOptions,
  mostCells: number,
): Population {
  const warnings: Warning[] = [],
    faults = new Faults(options.dropMissing ?? false),
    { alternatives } = model;
  const layout = layoutOf(table, model, options),
    read = readGrid(table, layout, () => alternatives, mostCells);
  const strangers = read.alternatives.filter((name) => indexOfName(alternatives, name) < 0);
  if (strangers.length === read.alternatives.length) {
    throw new InputError(
      `The data's alternatives are ${listed(strangers)}, but the model's are ${
        listed(alternatives)
      }.`,
    );
  }
  if (strangers.length > 0) {
    warnings.push({
      code: "unknown_alternative",
      message: `The model does not have ${listed(strangers)}, so it was left out.`,
    });
  }

  // In wide data, an alternative with none of its columns is not on offer.
  const columns = variablesOf(formula.generic, formula.alternativeSpecific).map((name) =>
    read.columnsOf(name)
  );
  const own = columns.filter((each) => new Set(each).size > 1);
  const wanted = options.alternatives?.map((name) =>
    requireName(alternatives, name, "alternatives", "model's alternatives")
  );
  const picked = alternatives.map((name, j) => {
    const k = indexOfName(read.alternatives, name);
    return (wanted?.includes(j) ?? true) && (own.length === 0 || own.some((each) => each[k]))
      ? k
      : -1;
  });
  const absent = alternatives.filter((_, j) => picked[j] < 0 && (wanted?.includes(j) ?? true));
  if (absent.length > 0) {
    warnings.push({
      code: "absent_alternative",
      message: `The data does not have ${listed(absent)}, so it was taken as unavailable.`,
    });
  }

  const whole = read.select(
    Int32Array.from({ length: read.cases }, (_, i) => i),
    picked,
    alternatives,
  );
  const fitted = model.layout.available,
    inherited = fitted === false || (fitted && whole.columnsOf(fitted).some(Boolean))
      ? fitted
      : undefined;
  const available = availabilityOf(whole, { available: options.available ?? inherited }, warnings);
  const offered = whereAvailable(filtered(whole, options.filter), available, faults);
  checkCovariates(offered, formula, faults, warnings);
  if (layout.weights !== undefined) faults.addEmpty(offered, layout.weights);
  const grid = offered.select(usableCases(offered, faults), [...alternatives.keys()]);
  const weights = weightsOf(grid, layout.weights), total = weights.reduce((a, b) => a + b);
  return {
    grid,
    weights: weights.map((weight) => weight / total),
    warnings: [...warnings, ...faults.warnings()],
  };
}
