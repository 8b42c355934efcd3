/** The verdict on a sampler's draws: their weights, their folds, and the mass that they account for. */
import { largest } from "../numeric/numbers.ts";
import type { Warning } from "../warning.ts";
import type { Annealed } from "./anneal.ts";
import type { Draws, Family } from "./family.ts";
import type { SamplerCard } from "./model.ts";
import { diagnose, round, type Verdict, type WeightDiagnostics } from "./weights/diagnostics.ts";

export interface FlowDiagnostics extends WeightDiagnostics {
  /** The share of the draws at which some step had det J <= 0. */
  foldedShare: number;
  /** From weights that keep the sign of det J, which folds do not bias. */
  signedLogZ: number;
}

type Weighted = Pick<Draws, "logWeights" | "absoluteLogWeights" | "folds">;

/** A gap from the reference counts when it passes both of these. */
const MISSING_ERRORS = 5, MISSING_GAP = 0.01;

function signedLogMean({ absoluteLogWeights, folds }: Weighted): number {
  const top = largest(absoluteLogWeights);
  let sum = 0;
  for (let i = 0; i < folds.length; i++) {
    sum += (folds[i] % 2 ? -1 : 1) * Math.exp(absoluteLogWeights[i] - top);
  }
  return top + Math.log(sum / folds.length);
}

/** The bias that folds leave in the weights, in standard errors of log Z. */
export function foldBias({ logZ, signedLogZ, logZStandardError }: FlowDiagnostics): number {
  const gap = Math.abs(logZ - signedLogZ);
  return Number.isNaN(gap) ? Infinity : gap < 1e-9 ? 0 : gap / logZStandardError;
}

function foldWarnings(diagnostics: FlowDiagnostics): Warning[] {
  if (diagnostics.ess === 0 || !(foldBias(diagnostics) > 1)) return [];
  const message = `The map folds at ${round(100 * diagnostics.foldedShare)}% of the draws, which ` +
    "biases the weights by more than their standard error. Take more steps.";
  return [{ code: "folded", message }];
}

/** No weight can show a mode that no draw reaches, but a log Z found in another way can. */
export function massWarnings(
  { logZ, logZStandardError, ess }: WeightDiagnostics,
  reference: SamplerCard["reference"],
  { inexact }: Family,
): Warning[] {
  const gap = logZ - reference.logZ, error = Math.hypot(logZStandardError, reference.standardError);
  if (ess === 0 || !(Math.abs(gap) > Math.max(MISSING_GAP, MISSING_ERRORS * error))) return [];
  // Exact weights cannot overstate the mass, so then it is the reference that missed some.
  if (gap > 0 && !inexact && reference.standardError > 0) return [];
  const message = `The draws account for ${round(100 * Math.exp(gap), 3)}% of the target's mass, ` +
    "as found without this model. Below 100%, it misses modes or tails. Take more steps, or retrain.";
  return [{ code: "wrong_mass", message }];
}

/** On all but the mass. */
export function judge(draws: Weighted): Verdict<FlowDiagnostics> {
  const { folds } = draws, weights = diagnose(draws.logWeights);
  const foldedShare = folds.reduce((sum, count) => sum + Math.min(count, 1), 0) / folds.length;
  const diagnostics = { ...weights.diagnostics, foldedShare, signedLogZ: signedLogMean(draws) };
  const warnings = [...weights.warnings, ...foldWarnings(diagnostics)];
  return { diagnostics: { ...diagnostics, reliable: warnings.length === 0 }, warnings };
}

/**
 * Resampling makes weights equal and draws dependent. So each first draw is credited with the
 * weights of its descendants, and those sums are judged (Chan and Lai 2013). Folds stay as they were.
 */
export function judgeRefined(
  { logWeights, ancestors }: Annealed,
  plain: FlowDiagnostics,
): Verdict<FlowDiagnostics> {
  const top = largest(logWeights), families = new Float64Array(logWeights.length);
  ancestors.forEach((ancestor, i) => families[ancestor] += Math.exp(logWeights[i] - top) || 0);
  const weights = diagnose(families.map((sum) => top + Math.log(sum)));
  const signedLogZ = weights.diagnostics.logZ + (plain.signedLogZ - plain.logZ);
  const diagnostics = { ...weights.diagnostics, foldedShare: plain.foldedShare, signedLogZ };
  const warnings = [...weights.warnings, ...foldWarnings(diagnostics)];
  return { diagnostics: { ...diagnostics, reliable: warnings.length === 0 }, warnings };
}
