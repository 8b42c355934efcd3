/**
 * Average marginal effects and aggregate elasticities. They are differences of the model's own
 * predictions, so they follow a variable through every term that it is in.
 */
import { type Expression, namesIn } from "../../../formats/expression.ts";
import { indexOfName, requireName } from "../../../formats/names.ts";
import { InputError, quote } from "../../../input_error.ts";
import { dot } from "../../../numeric/linear_algebra.ts";
import type { Warning } from "../../../warning.ts";
import { asCategories } from "../data/evaluate.ts";
import type { Grid } from "../data/grid.ts";
import { covariatesOf, variablesOf } from "../formula.ts";
import type { Predictor } from "./predictor.ts";
import { difference, type Quantity, ratio } from "./quantity.ts";

/** A change in one variable. */
export interface Cause {
  variable: string;
  /** The alternative whose value changes, or null for a variable of the case. */
  of: string | null;
  /** For a categorical variable: the level that it changes to, from its reference. */
  level: string | null;
}

/** Whether a variable is compared or categorized anywhere in an expression, and so has no slope. */
function isStepped(node: Expression, name: string): boolean {
  if (node.kind !== "call") return false;
  const smooth = /^(I|log|log10|log1p|exp|sqrt|abs|min|max|negate|[-+*/^])$/.test(node.name);
  return smooth ? node.args.some((arg) => isStepped(arg, name)) : namesIn(node).includes(name);
}

function levelsOf({ fitted }: Predictor, variable: string): string[] | undefined {
  return fitted.categories.find(({ term }) =>
    term === variable || term.replace(/\s/g, "") === `factor(${variable})`
  )?.levels;
}

/** `wanted` is true for every variable of the formula. */
export function causesOf(
  predictor: Predictor,
  grid: Grid,
  wanted: true | string[],
  warnings: Warning[],
): Cause[] {
  const { generic, caseSpecific, alternativeSpecific } = predictor.formula,
    all = covariatesOf(predictor.formula);
  const names = wanted === true
    ? all
    : wanted.map((name) => all[requireName(all, name, "effects", "formula's variables")]);
  const K = grid.alternatives.length,
    offered = grid.alternatives.filter((_, k) =>
      grid.rows.some((row, cell) => row >= 0 && cell % K === k)
    );
  return names.flatMap((variable) => {
    const levels = levelsOf(predictor, variable);
    if (
      !levels &&
      [generic, caseSpecific, alternativeSpecific].flat(2).some((node) => isStepped(node, variable))
    ) {
      const message = `${
        quote(variable)
      } is compared in the formula, so it has no marginal effect. Use \`scenarios\` for it.`;
      if (wanted !== true) throw new InputError(message);
      if (grid.columnsOf(variable).some(Boolean)) warnings.push({ code: "no_effect", message });
      return [];
    }
    const ofCase = variablesOf(caseSpecific).includes(variable) ||
      predictor.fitted.caseVariables?.includes(variable);
    return (ofCase ? [null] : offered).flatMap((of) =>
      (levels?.slice(1) ?? [null]).map((level) => ({ variable, of, level }))
    );
  });
}

/** For each alternative, the effect on its share and, of a numeric variable, the elasticity. */
export async function effectOf(
  predictor: Predictor,
  grid: Grid,
  weights: Float64Array,
  shares: Quantity[],
  { variable, of, level }: Cause,
): Promise<{ effects: Quantity[]; elasticities?: Quantity[] }> {
  const K = grid.alternatives.length, k = of === null ? -1 : grid.alternatives.indexOf(of);
  const changed = (values: Float64Array, to: (value: number, index: number) => number) =>
    values.map((value, cell) => k < 0 || cell % K === k ? to(value, Math.floor(cell / K)) : value);

  if (level !== null) {
    const own = asCategories(grid.variable(variable)), known = levelsOf(predictor, variable)!;
    const codes = own.values.map((code) => code >= 0 ? indexOfName(known, own.levels[code]) : NaN);
    const at = (name: string) => {
      const values = changed(codes, () => known.indexOf(name));
      return predictor.sums(grid.with([[variable, { values, levels: known }]]), [weights]);
    };
    const [[after], [before]] = [await at(level), await at(known[0])];
    return { effects: after.map((share, j) => difference(share, before[j])) };
  }

  // Each case has its own step, small beside its value, so that log(x) stays defined.
  const { values } = grid.variable(variable);
  const own = weights.map((_, index) => values[k < 0 ? grid.firstCell(index) : index * K + k] || 0);
  const typical = Math.sqrt(dot(own, own) / own.length) || 1,
    steps = own.map((x) => 1e-4 * Math.max(Math.abs(x), 1e-2 * typical));
  const slopes = weights.map((weight, index) => weight / (2 * steps[index])),
    weightings = [slopes, slopes.map((slope, index) => slope * own[index])];
  const at = (sign: number) =>
    predictor.sums(
      grid.with([[variable, { values: changed(values, (x, index) => x + sign * steps[index]) }]]),
      weightings,
    );
  const [ahead, behind] = [await at(1), await at(-1)];
  const [effects, proportional] = ahead.map((sums, w) =>
    sums.map((sum, j) => difference(sum, behind[w][j]))
  );
  return { effects, elasticities: proportional.map((change, j) => ratio(change, shares[j])) };
}
