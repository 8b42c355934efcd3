/** From a table to the cases that a fitted model predicts for. */
import { findColumn } from "../../../formats/columns.ts";
import { indexOfName, listed, requireName } from "../../../formats/names.ts";
import type { Table } from "../../../formats/table.ts";
import { InputError, quote } from "../../../input_error.ts";
import { sum } from "../../../numeric/numbers.ts";
import type { Warning } from "../../../warning.ts";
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
  withoutColumns,
} from "../data/read_grid.ts";
import { readSample } from "../data/sample.ts";
import { covariatesOf, type Formula } from "../formula.ts";
import type { ChoiceModel } from "../model.ts";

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

  const varying = covariatesOf(formula).filter((name) =>
    model.caseVariables?.includes(name) === false
  );
  const single = varying.length > 0 &&
    varying.every((name) => new Set(read.columnsOf(name)).size === 1 && read.columnsOf(name)[0]);
  if (!read.layout.long && single) {
    throw new InputError(
      `${
        quote(varying[0])
      } is one column, so in wide data it cannot differ between alternatives. If ` +
        "the data has a row for each alternative, name its `case` and `alternative` columns.",
    );
  }

  // An alternative that has lost its columns since the fit is not on offer.
  const lost = withoutColumns(read, formula).filter((name) =>
    !model.withoutColumns?.includes(name)
  );
  const wanted = options.alternatives?.map((name) =>
    requireName(alternatives, name, "alternatives", "model's alternatives")
  );
  const picked = alternatives.map((name, j) => {
    return (wanted?.includes(j) ?? true) && !lost.includes(name)
      ? indexOfName(read.alternatives, name)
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
  return {
    grid,
    weights: asShares(weightsOf(grid, layout.weights)),
    warnings: [...warnings, ...faults.warnings()],
  };
}

function asShares(weights: Float64Array): Float64Array {
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/** The very cases that the model was fitted on, given the same table. */
export async function fittedPopulation(
  table: Table,
  model: ChoiceModel,
  formula: Formula,
  mostCells: number,
): Promise<Population> {
  const { grid, weights } = await readSample(
    table,
    formula,
    { ...model.layout, ...model.selection },
    mostCells,
  );
  if (String(grid.alternatives) === String(model.alternatives)) {
    return { grid, weights: asShares(weights), warnings: [] };
  }
  throw new InputError(
    "`asFitted` needs the data that the model was fitted on, but this has other alternatives.",
  );
}
