/** After an approximate fit: how far one Newton step on a far more precise likelihood would move it. */
import { InputError } from "../../../input_error.ts";
import { combine, type Rows, times } from "../../../numeric/linear_algebra.ts";
import type { Warning } from "../../../warning.ts";
import type { Coefficient } from "./coefficients.ts";
import { Likelihood } from "./likelihood.ts";
import { derivativesOf, type Part } from "./parameters.ts";
import type { Probit } from "./probit.ts";

export interface Recheck {
  draws: number;
  logLikelihood: number;
  /** For each coefficient, in its standard errors. */
  moves: (number | null)[];
  largestMove: number;
}

/** About four seconds of one core. More cases need fewer draws each, as their errors cancel. */
const WORK = 4e9;
const MOST_DRAWS = 8192, FEWEST_DRAWS = 256;
/** In standard errors. */
const NOTABLE_MOVE = 0.5;
/** In the log-likelihood of one case. On a boundary, the value can be off while little moves. */
const NOTABLE_GAP = 1e-3;

export const APPROXIMATION_MATTERS = "approximation_matters";

interface Estimates {
  part: Part;
  point: number[];
  /** Of the approximate likelihood, without any penalty. */
  gradient: number[];
  bread: Rows;
  coefficients: Coefficient[];
}

/** Returns undefined for errors that GHK cannot simulate. */
export async function recheck(
  fitted: Probit,
  { part, point, gradient, bread, coefficients }: Estimates,
): Promise<Recheck | undefined> {
  let draws = MOST_DRAWS;
  try {
    while (
      draws > FEWEST_DRAWS && fitted.byGhk(draws, true).plan(part.natural(point)).work > WORK
    ) {
      draws /= 2;
    }
  } catch (error) {
    if (error instanceof InputError) return;
    throw error;
  }
  const truth = await new Likelihood(
    part,
    fitted.sample.weights,
    fitted.byGhk(draws, true).likelihood,
  )
    .trial(point);
  if (!truth) return;
  const step = times(bread, combine([truth.gradient, gradient], [1, -1], point.length));
  const changes = combine(derivativesOf(part.reported, point), step, coefficients.length);
  const moves = coefficients.map(({ standardError }, c) =>
    standardError && changes[c] / standardError
  );
  return {
    draws,
    logLikelihood: truth.value,
    moves,
    largestMove: Math.max(0, ...moves.map((move) => Math.abs(move ?? 0))),
  };
}

/** `fitted` is the approximate log-likelihood of `cases` cases. */
export function recheckWarnings(
  { moves, largestMove, logLikelihood }: Recheck,
  coefficients: Coefficient[],
  fitted: number,
  cases: number,
): Warning[] {
  const gap = Math.abs(logLikelihood - fitted);
  if (largestMove < NOTABLE_MOVE && gap < Math.max(1, NOTABLE_GAP * cases)) return [];
  const moved = coefficients[moves.findIndex((move) => Math.abs(move ?? 0) === largestMove)];
  return [{
    code: APPROXIMATION_MATTERS,
    message:
      `A more precise likelihood would move ${moved?.name ?? "the estimates"} by ${
        largestMove.toFixed(2)
      } standard errors, ` +
      `and differs by ${
        (gap / cases).toExponential(1)
      } a case. Fit again with the method "ghk" and many \`draws\`.`,
  }];
}
