/** The unit of work: some rows of a request, which any thread can check and compute alone. */
import { shortLived } from "../numeric/slab.ts";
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
  const batch = checkedChunk(chunk);
  return finishChunk(batch, kernel.run(batch));
}

export function checkedChunk(chunk: Chunk): Chunk {
  const { alternatives: K, firstRow, perRow } = chunk;
  checkFinite("utilities", chunk.utilities, [0, K], firstRow * K);
  if (chunk.weights) checkWeights(chunk.weights, firstRow);
  return { ...chunk, covariance: symmetrized(chunk.covariance, K, perRow ? firstRow : undefined) };
}

export function finishChunk(chunk: Chunk, result: BatchResult): ChunkResult {
  const { alternatives: K, firstRow, perRow, available, covariance } = chunk;
  const row = result.degenerateRow;
  if (row !== undefined) {
    const members = [...Array(K).keys()].filter((k) => !available || available[row * K + k]);
    const place = firstRow + row;
    const name = perRow
      ? `covariance[${place}]`
      : `\`covariance\`${available ? `, over the alternatives available in row ${place},` : ""}`;
    throw explainDegenerate(name, covariance.subarray(perRow ? row * K * K : 0), K, members);
  }
  return {
    ...result,
    probabilities: chunk.chosen ? shortLived(Float64Array, 0) : normalize(result, K),
  };
}
