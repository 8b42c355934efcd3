/** The unit of work: some rows of a request, which any thread can check and compute alone. */
import { checkFinite, checkWeights } from "./check_values.ts";
import { explainDegenerate, symmetrized } from "./check_covariance.ts";
import type { Batch, BatchResult, ChoiceKernel } from "./kernel.ts";
import { normalize } from "./normalize.ts";

/** Of its values, only `available` and `chosen` have been checked. */
export interface Chunk extends Batch {
  firstRow: number;
}

export interface ChunkResult extends BatchResult {
  /** Empty where the chunk has `chosen`. */
  probabilities: Float64Array<ArrayBuffer>;
}

export function computeChunk(kernel: ChoiceKernel, chunk: Chunk): ChunkResult {
  const { alternatives: K, firstRow, perRow, available } = chunk;
  checkFinite("utilities", chunk.utilities, [0, K], firstRow * K);
  if (chunk.weights) checkWeights(chunk.weights, firstRow);
  const covariance = symmetrized(chunk.covariance, K, perRow ? firstRow : undefined);
  const result = kernel.run({ ...chunk, covariance });

  const row = result.degenerateRow;
  if (row !== undefined) {
    const members = [...Array(K).keys()].filter((k) => !available || available[row * K + k]);
    const place = firstRow + row;
    const name = perRow
      ? `covariance[${place}]`
      : `\`covariance\`${available ? `, over the alternatives available in row ${place},` : ""}`;
    throw explainDegenerate(name, covariance.subarray(perRow ? row * K * K : 0), K, members);
  }
  return { ...result, probabilities: chunk.chosen ? new Float64Array() : normalize(result, K) };
}
