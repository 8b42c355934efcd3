/** The conditional logit. A ranking is a series of choices among the alternatives left. */
import { compensatedSum } from "../../../numeric/compensated_sum.ts";
import { OuterSum, type Rows, type Vector } from "../../../numeric/linear_algebra.ts";
import { blockSize, inBlocks } from "../blocks.ts";
import { preferenceOf, type Sample } from "../data/sample.ts";
import type { UtilityModel } from "../utility_model.ts";
import type { NaturalLikelihood } from "./likelihood.ts";

/** Sets the shares of `order[from]` to `order[to - 1]`, and returns the log of the first one's. */
export function softmax(
  utilities: Float64Array,
  offset: number,
  order: Int32Array,
  from: number,
  to: number,
  shares: Float64Array,
): number {
  let top = -Infinity, total = 0;
  shares.fill(0);
  for (let i = from; i < to; i++) top = Math.max(top, utilities[offset + order[i]]);
  for (let i = from; i < to; i++) {
    total += shares[order[i]] = Math.exp(utilities[offset + order[i]] - top);
  }
  for (let i = from; i < to; i++) shares[order[i]] /= total;
  return utilities[offset + order[from]] - top - Math.log(total);
}

type Stage = (index: number, chosen: number, shares: Float64Array, logShare: number) => void;

/** Calls `stage` for each choice that a case made, and then `done`. */
function eachChoice(
  model: UtilityModel,
  sample: Sample,
  coefficients: Vector,
  stage: Stage,
  done: (index: number) => void,
  signal?: AbortSignal,
): Promise<void> {
  const { K } = model, order = new Int32Array(K), shares = new Float64Array(K);
  return inBlocks(
    sample.grid.cases,
    blockSize(K * model.regressors.length),
    (from, to) => model.utilities(coefficients, from, to).data,
    (utilities, from, to) => {
      signal?.throwIfAborted();
      for (let index = from; index < to; index++) {
        const { count, marked } = preferenceOf(sample, index, order);
        for (let place = 0; place < Math.min(marked, count - 1); place++) {
          stage(
            index,
            order[place],
            shares,
            softmax(utilities, (index - from) * K, order, place, count, shares),
          );
        }
        done(index);
      }
    },
  );
}

export function logitLikelihood(
  model: UtilityModel,
  sample: Sample,
  signal?: AbortSignal,
): NaturalLikelihood {
  return async (coefficients, sink) => {
    const { weights } = sample,
      size = model.regressors.length,
      terms = new Float64Array(weights.length);
    const gradient = new Float64Array(size), score = new Float64Array(size);
    const stage: Stage = (index, chosen, shares, logShare) => {
      terms[index] += weights[index] * logShare;
      shares[chosen] -= 1;
      model.pullUtilities(index, shares, 0, -1, score);
    };
    await eachChoice(model, sample, coefficients, stage, (index) => {
      for (let c = 0; c < size; c++) gradient[c] += weights[index] * score[c];
      sink?.(index, score);
      score.fill(0);
    }, signal);
    return { value: compensatedSum(terms), gradient };
  };
}

/** Minus the Hessian: the covariance of the regressors within each choice, summed. */
export async function logitInformation(
  model: UtilityModel,
  sample: Sample,
  coefficients: Vector,
  signal?: AbortSignal,
): Promise<Rows> {
  const { K, regressors } = model, sum = new OuterSum(regressors.length);
  const mean = new Float64Array(regressors.length), own = mean.slice(), centre = mean.slice();
  const stage: Stage = (index, chosen, shares) => {
    // Measuring generic regressors from the chosen alternative's keeps a large level from cancelling.
    regressors.forEach(({ values, alternative }, c) =>
      centre[c] = alternative < 0 ? values[index * K + chosen] : 0
    );
    mean.fill(0);
    for (let k = 0; k < K; k++) {
      if (shares[k] === 0) continue;
      for (let c = 0; c < own.length; c++) {
        const { values, alternative } = regressors[c];
        own[c] = alternative < 0 || alternative === k ? values[index * K + k] - centre[c] : 0;
        mean[c] += shares[k] * own[c];
      }
      sum.add(own, sample.weights[index] * shares[k]);
    }
    sum.add(mean, -sample.weights[index]);
  };
  await eachChoice(model, sample, coefficients, stage, () => {}, signal);
  return sum.matrix();
}
