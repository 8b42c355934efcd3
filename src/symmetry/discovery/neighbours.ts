/**
 * A check for a break that no network learned. Noise is unrelated from row to row, and a symmetric
 * misfit is shared as much with the rows near a row's images as with its own neighbours. Only a
 * break makes the residuals of neighbours agree more than that.
 */
import { Dense } from "../../numeric/algebra.ts";
import { dot } from "../../numeric/linear_algebra.ts";
import { mean } from "../../numeric/numbers.ts";
import { Random } from "../../numeric/random.ts";
import { actionOf, randomElement } from "../linear/elements.ts";
import { type Fit, type Problem, residualsOf, sumOfSquares } from "./fit.ts";
import type { DiscoveryPlan } from "./plan.ts";

const ELEMENTS = 16, MOST_ROWS = 1500, STANDARD_ERRORS = 3;
/** A residual counts as at most this many times the median one. */
const LONGEST = 3;

/** The nearest row within a squared distance, or -1. */
function nearest(
  { rows, columns, data }: Dense,
  point: ArrayLike<number>,
  within: number,
  skipped: Set<number>,
): { row: number; squared: number } {
  let best = -1;
  for (let row = 0; row < rows; row++) {
    let squared = 0;
    for (let j = 0; j < columns && squared <= within; j++) {
      squared += (data[row * columns + j] - point[j]) ** 2;
    }
    if (squared <= within && !skipped.has(row)) [best, within] = [row, squared];
  }
  return { row: best, squared: within };
}

function clipped(residuals: Dense): Dense {
  const lengths = Float64Array.from(
    { length: residuals.rows },
    (_, row) => Math.sqrt(sumOfSquares(residuals.row(row))),
  );
  const most = LONGEST * lengths.toSorted()[lengths.length >> 1];
  return residuals.map((x, row) => lengths[row] > most ? x * most / lengths[row] : x);
}

/** The root mean square of the break that neighbours show, which understates it; or 0 if chance could. */
export function unlearnedBreak(
  { network }: Problem,
  plan: DiscoveryPlan,
  candidate: number,
  fit: Fit,
): number {
  const [inputs, outputs] = (["inputs", "outputs"] as const).map((side) => {
    const all = Dense.stack([plan.heldOut[side], plan.fitted[side]]);
    return all.firstRows(Math.min(all.rows, MOST_ROWS));
  });
  const residuals = clipped(residualsOf(network, fit, { inputs, outputs })),
    random = new Random(plan.seed, 3);
  const moves = Array.from({ length: ELEMENTS }, (_, i) => {
    const element = randomElement(plan.groups[candidate], random, i % 2 === 1);
    return [actionOf(element, plan.terms.input), actionOf(element, plan.terms.output)];
  });
  // A repeated row may repeat its noise, so it is no neighbour of itself.
  const repeats = Map.groupBy(Array(inputs.rows).keys(), (row) => inputs.row(row).join());
  const excesses = [...repeats.values()].flatMap((rows) => {
    const point = inputs.row(rows[0]), own = residuals.row(rows[0]), skipped = new Set(rows);
    const neighbour = nearest(inputs, point, Infinity, skipped);
    // An image counts only where the data lie as close to it as they do to the row.
    const across = moves.flatMap(([moveInput, moveOutput]) => {
      const { row } = nearest(inputs, moveInput(point), neighbour.squared, skipped);
      return row < 0 ? [] : [dot(moveOutput(own), residuals.row(row))];
    });
    if (neighbour.row < 0 || across.length === 0) return [];
    return [(dot(own, residuals.row(neighbour.row)) - mean(across)) / residuals.columns];
  });
  // Two rows that are each other's neighbour count twice, which at most doubles the variance.
  const error = Math.sqrt(2 * sumOfSquares(Float64Array.from(excesses))) / excesses.length;
  return mean(excesses) > STANDARD_ERRORS * error ? Math.sqrt(mean(excesses)) : 0;
}
