/** Changes of units that neither make nor break any candidate's symmetry. */
import { Dense } from "../../numeric/algebra.ts";
import type { Candidates, Slot } from "./design.ts";
import { sumOfSquares } from "./fit.ts";
import { type Axes, SCALAR } from "./units.ts";

const ROUNDS = 20;

/**
 * The part of a mean that every candidate leaves still, by alternating projections: all of a
 * scalar's, the common level of permuted items, and nothing of a rotated vector's.
 */
function stillPart(candidates: Candidates, axes: Axes, mean: Float64Array): Float64Array {
  const invariants = candidates.groups.map((_, i) => candidates.maps(i, axes, SCALAR));
  for (let round = 0; round < ROUNDS; round++) {
    for (const { project } of invariants) mean = project(mean);
  }
  const still = invariants.every(({ project }) =>
    project(mean).every((x, i) => Math.abs(x - mean[i]) < 1e-12)
  );
  return still ? mean : mean.fill(0);
}

/** Each tensor, less that part of its mean, with a mean square of 1. A constant becomes 0. */
export function standardized(candidates: Candidates, slots: Slot[], table: Dense): Dense {
  const whole = new Dense(table.rows, table.columns);
  for (const { axes, at, size } of slots) {
    const raw = new Dense(table.rows, size).map((_, i, j) =>
      table.data[i * table.columns + at + j]
    );
    // Dividing by the largest entry first keeps the squares from overflowing.
    const largest = raw.data.reduce((most, x) => Math.max(most, Math.abs(x)), 0) || 1;
    const own = raw.map((x) => x / largest), mean = new Float64Array(size);
    own.data.forEach((x, i) => mean[i % size] += x / own.rows);
    const centre = stillPart(candidates, axes, mean), centred = own.map((x, _, j) => x - centre[j]);
    const scale = Math.sqrt(sumOfSquares(centred.data) / centred.data.length);
    for (let row = 0; scale > 1e-11 && row < own.rows; row++) {
      whole.row(row).set(centred.row(row).map((x) => x / scale), at);
    }
  }
  return whole;
}
