import { InputError } from "../../../input_error.ts";
import { OuterSum, times } from "../../../numeric/linear_algebra.ts";
import type { Evaluation } from "../../../numeric/optimize.ts";
import { derivativesOf, type Part } from "./parameters.ts";

/** Takes one case's score, unweighted. The array is reused. */
export type ScoreSink = (index: number, score: Float64Array) => void;

/** A weighted log-likelihood and its gradient, in the natural parameters. */
export type NaturalLikelihood = (
  natural: number[],
  sink?: ScoreSink,
) => Promise<{ value: number; gradient: Float64Array }>;

/** A log-likelihood in the optimizer's free variables. */
export class Likelihood {
  constructor(
    readonly part: Part,
    readonly weights: Float64Array,
    readonly inNatural: NaturalLikelihood,
    readonly logPrior?: (free: number[]) => Evaluation,
  ) {}

  /** Returns undefined where the variables give no valid model. */
  async at(
    free: number[],
    withCurvature = false,
    sink?: ScoreSink,
  ): Promise<Evaluation | undefined> {
    const natural = this.part.natural(free), derivatives = derivativesOf(this.part.natural, free);
    if (![natural, ...derivatives].every((row) => row.every(Number.isFinite))) return;
    // Each variable moves only a few natural parameters.
    const moved = derivatives.map((row) => Int32Array.from(row.keys().filter((j) => row[j] !== 0)));
    const rates = derivatives.map((row, i) => Float64Array.from(moved[i], (j) => row[j]));
    const outer = withCurvature ? new OuterSum(free.length) : undefined,
      score = new Float64Array(free.length);
    const take: ScoreSink = (index, naturalScore) => {
      for (let i = 0; i < score.length; i++) {
        const places = moved[i], own = rates[i];
        let sum = 0;
        for (let j = 0; j < places.length; j++) sum += own[j] * naturalScore[places[j]];
        score[i] = sum;
      }
      outer?.add(score, this.weights[index]);
      sink?.(index, score);
    };
    const { value, gradient } = await this.inNatural(natural, outer || sink ? take : undefined);
    const prior = this.logPrior?.(free);
    return {
      value: value + (prior?.value ?? 0),
      gradient: times(derivatives, gradient).map((slope, i) => slope + (prior?.gradient[i] ?? 0)),
      curvature: outer?.matrix(),
    };
  }

  /** As `at`, for a trial step, which may well go where the kernels refuse to follow. */
  async trial(free: number[], withCurvature = false): Promise<Evaluation | undefined> {
    try {
      return await this.at(free, withCurvature);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
}
