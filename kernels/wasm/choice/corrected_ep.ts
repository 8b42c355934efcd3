// The `ep` method: expectation propagation plus the pair correction.

import { logEvidence, propagate, startReverse, unpropagate, unsettled } from "./ep";
import { add, splat } from "./lanes";
import { result } from "./orthant";
import { pairCorrection, pairCorrectionError, pairCorrectionReverse } from "./pair_correction";
import { clearPosteriorBars, standardizePosterior, unstandardizePosterior } from "./posterior";

/** Sets the log probability, and the part of its error that is due to the finite sweeps. */
export function correctedEpValue(d: i32): void {
  propagate(d);
  standardizePosterior(d);
  result.logProbability = add(logEvidence(d), pairCorrection(d));
  result.error = unsettled(d);
}

export function startCorrectedEpGradient(d: i32): void {
  startReverse(d);
  clearPosteriorBars(d);
}

/** Includes whatever the caller has added to the posterior's adjoints since the start. */
export function correctedEpGradient(d: i32): void {
  pairCorrectionReverse(d);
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
