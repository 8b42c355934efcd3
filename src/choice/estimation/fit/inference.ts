/** Standard errors. Everything here is in the optimizer's free variables. */
import {
  combine,
  correlationsOf,
  dot,
  eigenpairs,
  OuterSum,
  type Rows,
  tabulate,
  times,
  timesTransposed,
} from "../../../numeric/linear_algebra.ts";
import type { Sample } from "../data/sample.ts";
import type { Warning } from "../../../warning.ts";
import type { StandardErrors } from "../options.ts";
import type { Likelihood } from "./likelihood.ts";
import { informationAt, type Optimum } from "./search.ts";
import type { Problem } from "./set_up.ts";

export interface Uncertainty {
  /** Independent moves of one standard error. The estimates' covariance is their outer products' sum. */
  directions: Rows;
  /** Directions in which the likelihood does not bend down, and which `directions` leaves out. */
  flat: Rows;
  /** The inverse of the information: what turns a change in the gradient into a move of the maximum. */
  bread: Rows;
}

/** The sum over cases, or over clusters, of the outer products of their weighted scores. */
async function meatOf(
  likelihood: Likelihood,
  point: number[],
  { weights }: Sample,
  clusters?: Int32Array,
): Promise<Rows> {
  const size = point.length,
    sum = new OuterSum(size),
    count = clusters ? clusters.reduce((a, b) => Math.max(a, b)) + 1 : 0;
  const totals = new Float64Array(count * size);
  await likelihood.at(point, false, (index, score) => {
    if (!clusters) return sum.add(score, weights[index] ** 2);
    for (let i = 0; i < size; i++) totals[clusters[index] * size + i] += weights[index] * score[i];
  });
  // The usual correction for few clusters.
  for (let g = 0; g < count; g++) {
    sum.add(totals.subarray(g * size, (g + 1) * size), count / (count - 1));
  }
  return sum.matrix();
}

/** Eigenpairs in the units of the matrix's own diagonal, so that scale cannot hide a direction. */
function equilibrated(matrix: Rows) {
  const scales = matrix.map((row, i) => Math.sqrt(Math.abs(row[i])) || 1);
  const unit = correlationsOf(matrix.map((row, i) => row.with(i, scales[i] ** 2)));
  return { scales, pairs: eigenpairs(unit.map((row, i) => row.with(i, Math.sign(matrix[i][i])))) };
}

/** Without `meat`, the covariance is the inverse of `information` over `meanWeight`. */
function uncertaintyOf(
  information: Rows,
  meat: Rows | undefined,
  meanWeight: number,
): Uncertainty {
  const size = information.length, { scales, pairs } = equilibrated(information);
  const unscaled = (vector: number[], length: number) =>
    vector.map((x, i) => x * length / scales[i]);
  const roots = pairs.filter(({ value }) => value > 1e-10).map(({ value, vector }) =>
    unscaled(vector, 1 / Math.sqrt(value))
  );
  const flat = pairs.filter(({ value }) => !(value > 1e-10)).map(({ vector }) =>
    unscaled(vector, 1)
  );
  const bread = tabulate(
    size,
    size,
    (i, j) => roots.reduce((sum, root) => sum + root[i] * root[j], 0),
  );
  // In the coordinates of `roots` the information is the identity, and the sandwich is the meat.
  const directions = meat
    ? eigenpairs(timesTransposed(roots, roots.map((root) => times(meat, root))))
      .map(({ value, vector }) =>
        combine(roots, vector.map((x) => x * Math.sqrt(Math.max(0, value))), size)
      )
    : roots.map((root) => root.map((x) => x / Math.sqrt(meanWeight)));
  return {
    directions,
    flat: flat.map((vector) => vector.map((x) => x / Math.sqrt(dot(vector, vector)))),
    bread,
  };
}

/** The outer product of the scores stands in for the likelihood's Hessian, but not for the penalty's. */
async function outerProduct(
  { likelihood, penalty }: Problem,
  { point, curvature }: Optimum,
): Promise<Rows> {
  const outer = curvature ?? (await likelihood.at(point, true))!.curvature!,
    extra = penalty && await informationAt(penalty, point);
  return extra ? outer.map((row, i) => combine([row, extra[i]], [1, 1], row.length)) : outer;
}

export async function standardErrorsAt(
  problem: Problem,
  optimum: Optimum,
  asked: StandardErrors,
): Promise<{ standardErrors: StandardErrors; uncertainty: Uncertainty; warnings: Warning[] }> {
  const { likelihood, sample, meanWeight } = problem, { point, information } = optimum;
  const robust = asked === "sandwich" || asked === "cluster";
  const meat = robust ? await meatOf(likelihood, point, sample, sample.clusters) : undefined;
  const fromHessian = information && uncertaintyOf(information, meat, meanWeight);
  if (fromHessian?.flat.length === 0) {
    return { standardErrors: asked, uncertainty: fromHessian, warnings: [] };
  }
  const uncertainty = uncertaintyOf(await outerProduct(problem, optimum), meat, meanWeight);
  const message =
    "The Hessian is not negative definite at these estimates, so the outer product of the scores took its place.";
  const warnings = information && uncertainty.flat.length === 0
    ? [{ code: "hessian_unusable", message }]
    : [];
  return { standardErrors: robust ? asked : "opg", uncertainty, warnings };
}
