/** How far a set of importance weights can be trusted. */
import { largest } from "../../numeric/numbers.ts";
import type { Warning } from "../../warning.ts";
import { paretoFit } from "./pareto.ts";
import { summarize } from "./resample.ts";

export interface WeightDiagnostics {
  /** The effective sample size, (sum w)^2 / sum w^2, and its share of the count. */
  ess: number;
  essFraction: number;
  logZ: number;
  logZStandardError: number;
  elbo: number;
  elboStandardError: number;
  paretoK: number;
  /** The largest weight's share of the sum. */
  largestShare: number;
  reliable: boolean;
}

export interface Verdict<Diagnostics = WeightDiagnostics> {
  diagnostics: Diagnostics;
  warnings: Warning[];
}

const FEWEST_EFFECTIVE = 20;
/** Pareto k has no scale, so it can be large for a tail that is a ripple on nearly equal weights. */
const NEARLY_EQUAL = 0.9;

/** Vehtari et al. (2024), section 3.2. */
function paretoLimit(count: number): number {
  return Math.min(0.7, 1 - 1 / Math.log10(count));
}

/**
 * With zeros among the weights the plain mean is minus infinity. The mean over the others, plus the
 * log of their share, is still a lower bound on log Z.
 */
function lowerBound(logWeights: Float64Array, top: number) {
  let count = 0, mean = 0, squares = 0;
  for (let i = 0; i < logWeights.length; i++) {
    if (logWeights[i] === -Infinity) continue;
    const value = logWeights[i] - top, change = value - mean;
    mean += change / ++count;
    squares += change * (value - mean);
  }
  const share = count / logWeights.length;
  return {
    elbo: top + mean + Math.log(share),
    elboStandardError: Math.sqrt((squares / (count - 1) + 1 - share) / count),
  };
}

export function round(value: number, digits = 2): string {
  return `${Number(value.toPrecision(digits))}`;
}

/** For independent draws. No log weight may be NaN or plus infinity. */
export function diagnose(logWeights: Float64Array): Verdict {
  const { k } = paretoFit(logWeights), count = logWeights.length, top = largest(logWeights);
  const { logMean, essFraction } = summarize(logWeights), ess = essFraction * count;
  const warnings: Warning[] = [];
  if (ess < FEWEST_EFFECTIVE) {
    warnings.push({
      code: "few_effective_draws",
      message: `The ${count} draws are worth ${round(ess)}, too few to estimate anything or its ` +
        `error. At least ${FEWEST_EFFECTIVE} are needed: draw more, or improve the proposal.`,
    });
  } else if (k > paretoLimit(count) && essFraction < NEARLY_EQUAL) {
    warnings.push({
      code: "heavy_tail",
      message:
        `Pareto k is ${round(k)}, over the ${round(paretoLimit(count))} that ${count} draws ` +
        "allow. Larger weights than any seen are likely, so the standard error is too small.",
    });
  }
  const diagnostics = {
    ess,
    essFraction,
    logZ: logMean,
    logZStandardError: Math.sqrt(Math.max(0, 1 / essFraction - 1) / (count - 1)),
    ...lowerBound(logWeights, top),
    paretoK: k,
    largestShare: Math.exp(top - logMean) / count,
    reliable: warnings.length === 0,
  };
  return { diagnostics, warnings };
}
