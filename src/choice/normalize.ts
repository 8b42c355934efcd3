import type { BatchResult } from "./kernel.ts";

/** Subtracts from each alternative's block of a row's Jacobian their mean under `shares`. */
function centre(
  jacobian: Float64Array,
  row: number,
  shares: Float64Array,
  logs: Float64Array,
  mean: Float64Array,
): void {
  const K = shares.length, size = mean.length, start = row * K * size;
  mean.fill(0);
  for (let j = 0; j < K; j++) {
    for (let i = 0; i < size; i++) mean[i] += shares[j] * jacobian[start + j * size + i];
  }
  for (let j = 0; j < K; j++) {
    if (logs[row * K + j] === -Infinity) continue;
    for (let i = 0; i < size; i++) jacobian[start + j * size + i] -= mean[i];
  }
}

/**
 * Rescales each row, in place, to sum to one, which cancels the error that its alternatives share.
 * Errors and Jacobians follow. Returns the probabilities.
 */
export function normalize(result: BatchResult, K: number): Float64Array<ArrayBuffer> {
  const { logProbabilities: logs, errors, utilitiesGradient, covarianceGradient } = result;
  const probabilities = new Float64Array(logs.length), shares = new Float64Array(K);
  const utilitiesMean = new Float64Array(K), covarianceMean = new Float64Array(K * K);
  for (let row = 0, start = 0; start < logs.length; row++, start += K) {
    let best = 0, others = 0, common = 0;
    for (let j = 1; j < K; j++) if (logs[start + j] > logs[start + best]) best = j;
    const top = logs[start + best];
    for (let j = 0; j < K; j++) {
      shares[j] = Math.exp(logs[start + j] - top);
      if (j !== best) others += shares[j];
    }
    // Through log1p, a near-certain alternative keeps the digits of its tiny log probability.
    const excess = Math.log1p(others);
    for (let j = 0; j < K; j++) {
      probabilities[start + j] = shares[j] /= 1 + others;
      logs[start + j] = logs[start + j] - top - excess;
      common += (shares[j] * errors[start + j]) ** 2;
    }
    // How far the sum was from one is an error that was seen, so every estimate includes it.
    const seen = Math.abs(top + excess);
    for (let j = 0; j < K; j++) {
      if (logs[start + j] === -Infinity) continue;
      const variance = errors[start + j] ** 2 * (1 - 2 * shares[j]) + common;
      errors[start + j] = Math.sqrt(Math.max(0, variance) + seen * seen);
    }
    if (utilitiesGradient.length === 0) continue;
    centre(utilitiesGradient, row, shares, logs, utilitiesMean);
    centre(covarianceGradient, row, shares, logs, covarianceMean);
  }
  return probabilities;
}
