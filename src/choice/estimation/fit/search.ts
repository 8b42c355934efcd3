import { InputError } from "../../../input_error.ts";
import {
  combine,
  eigenpairs,
  fromEigenpairs,
  type Rows,
  tabulate,
} from "../../../numeric/linear_algebra.ts";
import { bestStep, maximize, type Maximum } from "../../../numeric/optimize.ts";
import type { Likelihood } from "./likelihood.ts";

export interface SearchOptions {
  maxEvaluations: number;
  withHessian: boolean;
  /** In log-likelihood. */
  tolerance: number;
  report(stage: "fitting" | "hessian", done: number, value?: number): void;
}

export interface Optimum extends Maximum {
  /** Minus the Hessian, if it was asked for. */
  information?: Rows;
}

/** Minus the Hessian, by central differences of the exact gradient. */
export async function informationAt(
  likelihood: Likelihood,
  point: number[],
  report?: (done: number) => void,
): Promise<Rows> {
  const h = 1e-4, rows: Rows = [];
  for (const [i, x] of point.entries()) {
    const sides = [
      await likelihood.trial(point.with(i, x - h)),
      await likelihood.trial(point.with(i, x + h)),
    ];
    const [behind, ahead] = sides.map((side) => side?.gradient);
    rows.push(
      behind && ahead
        ? combine([behind, ahead], [0.5 / h, -0.5 / h], point.length)
        : point.map(() => 0),
    );
    report?.(i + 1);
  }
  return tabulate(point.length, point.length, (i, j) => (rows[i][j] + rows[j][i]) / 2);
}

/**
 * Climbs to a maximum. Where the Hessian is wanted anyway, it also checks the result: a saddle, or
 * a flat ridge that stopped the search early, starts the search again.
 */
export async function search(
  likelihood: Likelihood,
  options: SearchOptions,
): Promise<Optimum> {
  let evaluations = 0, steps = 0;
  const climb = async (start: number[], curvature?: Rows) => {
    const found = await maximize(
      (point, withCurvature) => likelihood.trial(point, withCurvature),
      start,
      {
        maxEvaluations: options.maxEvaluations - evaluations,
        tolerance: options.tolerance,
        curvature,
        onStep: (value) => options.report("fitting", ++steps, value),
      },
    );
    evaluations += found?.evaluations ?? 0;
    return found;
  };
  const first = await climb(likelihood.part.start);
  if (!first) {
    // If it was the kernels that refused, this says why.
    await likelihood.at(likelihood.part.start);
    throw new InputError(
      "The values in `fixed` give no valid covariance: a variance or deviation is negative, or too small for its covariances.",
    );
  }
  if (!options.withHessian) return first;
  for (let best = first, round = 0;; round++) {
    const information = await informationAt(
      likelihood,
      best.point,
      (done) => options.report("hessian", done),
    );
    const pairs = eigenpairs(information), [least] = pairs, saddle = least?.value < -0.01;
    const settled = !saddle &&
      bestStep(best.gradient, information, 1).gain < 10 * options.tolerance;
    const start = saddle
      ? combine([best.point, least.vector], [1, 0.1], best.point.length)
      : best.point;
    const next = settled || round === 2 || !best.converged
      ? undefined
      : await climb(start, fromEigenpairs(pairs, Math.abs));
    if (!next || next.value <= best.value) {
      return {
        ...best,
        evaluations,
        converged: best.converged && (settled || next?.converged === true),
        information,
      };
    }
    best = next;
  }
}
