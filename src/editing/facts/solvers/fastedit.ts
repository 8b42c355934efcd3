/** FastEdit's model of the keys' second moment, as low rank plus diagonal, and the metrics on it. */
import { type Algebra, Dense } from "../../../numeric/algebra.ts";
import { median } from "../../../numeric/numbers.ts";
import { Random } from "../../../numeric/random.ts";
import type { Metric } from "./solver.ts";

/** The moment is about U'U + D. */
export interface Structure {
  /** U, a row for each direction. */
  factors: Dense;
  /** D, as one row. */
  rest: Dense;
}

export interface StructureSettings {
  /** The share of the variance that the factors hold, and their greatest number. */
  energy: number;
  mostRank: number;
  /** The share of the prior from the layer's weights (Eq. 11-12). */
  priorShare: number;
}

/** Of a unit's own moment, and for a dead unit of the median one's: D must be invertible. */
const FLOOR = 0.01;

function unitScales(moment: Dense): number[] {
  const diagonal = moment.diagonal(),
    least = FLOOR * median(diagonal);
  return diagonal.map((x) => Math.sqrt(Math.max(x, least, 1e-30)));
}

/** For dense MEMIT, which needs it invertible too. */
export function flooredMoment(moment: Dense): Dense {
  const scales = unitScales(moment);
  return moment.map((x, i, j) => i === j ? (1 + FLOOR) * scales[i] ** 2 : x);
}

/**
 * Directions are found with every unit scaled to the same size. Otherwise the few units that are
 * huge at a text's first token hold nearly all the variance, and the rank comes out as one or two.
 */
export function structureOf(
  algebra: Algebra,
  moment: Dense,
  weights: Dense,
  settings: StructureSettings,
): Structure {
  const { energy, mostRank, priorShare } = settings, scales = unitScales(moment);
  let scaled = moment.map((x, i, j) => x / (scales[i] * scales[j]));
  if (priorShare > 0) {
    const seen = weights.map((x, _, j) => x * scales[j]), prior = algebra.outer(seen, seen);
    scaled = scaled.plus(scaled, -priorShare).plus(
      prior,
      priorShare * scaled.norm() / prior.norm(),
    );
  }
  const { values, vectors } = algebra.leadingEigen(scaled, energy, mostRank, new Random(0)),
    rest = scaled.diagonal();
  const factors = vectors.map((x, i, j) => {
    rest[j] -= values[i] * x * x;
    return Math.sqrt(values[i]) * x * scales[j];
  });
  return {
    factors,
    rest: Dense.from(rest.map((x, j) => Math.max(x, FLOOR) * scales[j] ** 2), rest.length),
  };
}

/** MEMIT-F and EMMET-F: the inverse of U'U + D, by Woodbury's identity. */
export function inverseMetric(
  algebra: Algebra,
  { factors, rest: { data: rest } }: Structure,
): Metric {
  const divided = (rows: Dense) => rows.map((x, _, j) => x / rest[j]), reach = divided(factors);
  const whitened = algebra.divide(
    algebra.cholesky(algebra.inner(reach, factors).plusIdentity(1)),
    reach,
  );
  return {
    apply: (keys) => divided(keys).plus(algebra.times(algebra.inner(keys, whitened), whitened), -1),
  };
}

/** AlphaEdit-F: the projection away from some directions. */
export function nullSpaceMetric(algebra: Algebra, directions: Dense): Metric {
  const basis = algebra.orthonormal(directions);
  return { apply: (keys) => keys.plus(algebra.times(algebra.inner(keys, basis), basis), -1) };
}
