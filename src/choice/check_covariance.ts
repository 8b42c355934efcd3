import { InputError } from "../input_error.ts";
import { shortLived } from "../numeric/slab.ts";
import type { NumberArray } from "../numeric/tensor.ts";
import { checkFinite } from "./check_values.ts";

/** Relative to the variances involved. It forgives a matrix computed in single precision. */
const ASYMMETRY = 1e-6;

/**
 * Checks K x K matrices, and returns copies whose two triangles are averaged. `firstRow` is the
 * first one's row in the request, or undefined for a covariance that all rows share.
 */
export function symmetrized(matrices: NumberArray, K: number, firstRow?: number): Float64Array {
  const shared = firstRow === undefined;
  checkFinite("covariance", matrices, shared ? [K, K] : [0, K, K], (firstRow ?? 0) * K * K);
  const out = shortLived(Float64Array, matrices.length);
  out.set(matrices);
  for (let start = 0; start < out.length; start += K * K) {
    for (let i = 1; i < K; i++) {
      for (let j = 0; j < i; j++) {
        const lower = out[start + i * K + j], upper = out[start + j * K + i];
        if (lower === upper) continue;
        const scale = Math.abs(out[start + i * K + i]) + Math.abs(out[start + j * K + j]);
        if (Math.abs(lower - upper) > ASYMMETRY * scale) {
          const name = shared ? "covariance" : `covariance[${firstRow + start / (K * K)}]`;
          throw new InputError(
            `\`covariance\` is not symmetric: ${name}[${j}][${i}] is ${upper}, but ` +
              `${name}[${i}][${j}] is ${lower}. If this is a Cholesky factor L, send L L'.`,
          );
        }
        out[start + i * K + j] = out[start + j * K + i] = (lower + upper) / 2;
      }
    }
  }
  return out;
}

/** Says why the kernel found a row's utility differences degenerate. */
export function explainDegenerate(
  name: string,
  matrix: NumberArray,
  K: number,
  members: number[],
): InputError {
  for (const i of members) {
    for (const j of members.filter((other) => other > i)) {
      const first = matrix[i * K + i], second = matrix[j * K + j];
      const variance = first + second - 2 * matrix[i * K + j];
      const noise = 1e-11 * (Math.abs(first) + Math.abs(second));
      if (variance > Math.max(noise, 1e-100)) continue;
      const pair = `alternatives ${i} and ${j} (counting from 0)`;
      if (variance < -noise) {
        return new InputError(
          `${name} is not positive definite: it gives the difference between ${pair} a variance ` +
            `of ${variance}. Build it as L L' from a Cholesky factor.`,
        );
      }
      return new InputError(
        `In ${name}, ${pair} have the same error: their difference has variance ` +
          `${Math.max(0, variance)}, which is zero or too small to use. Give one of them some ` +
          "variance of its own, or merge them.",
      );
    }
  }
  return new InputError(
    `${name} is not positive definite, or is within rounding of singular, once utilities are ` +
      "differenced. Check its correlations, or build it as L L' from a Cholesky factor whose " +
      "diagonal stays away from zero.",
  );
}
