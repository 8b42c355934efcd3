// The `ep` method: expectation propagation plus the pair correction.

import { logEvidence, propagate, startReverse, unpropagate, unsettled } from "./ep";
import { add, splat } from "./lanes";
import { result, shocks } from "./orthant";
import { pairCorrection, pairCorrectionError, pairCorrectionReverse } from "./pair_correction";
import { clearPosteriorBars, standardizePosterior, unstandardizePosterior } from "./posterior";
import { shockCorrection, shockCorrectionError, shockCorrectionReverse } from "./shock_sites";

/** Sets the log probability, and the part of its error that no network sees. */
export function correctedEpValue(d: i32): void {
  propagate(d);
  standardizePosterior(d);
  result.logProbability = add(logEvidence(d), pairCorrection(d));
  result.error = unsettled(d);
  if (!shocks) return;
  result.logProbability = add(result.logProbability, shockCorrection(d));
  result.error = add(result.error, shockCorrectionError());
}

export function startCorrectedEpGradient(d: i32): void {
  startReverse(d);
  clearPosteriorBars(d);
}

/** Includes whatever the caller has added to the posterior's adjoints since the start. */
export function correctedEpGradient(d: i32): void {
  pairCorrectionReverse(d);
  shockCorrectionReverse(d);
  unstandardizePosterior(d);
  unpropagate(d, splat(1));
}

export function correctedEp(d: i32, gradient: bool): void {
  correctedEpValue(d);
  result.error = add(result.error, pairCorrectionError(d));
  if (!gradient) return;
  startCorrectedEpGradient(d);
  correctedEpGradient(d);
}
