/** A new model's card, from draws that training never saw. */
import type { Random } from "../../numeric/random.ts";
import { TUNED_STEPS } from "../flow/architecture.ts";
import {
  type FlowModel,
  FORMAT_VERSION,
  SAMPLER_KIND,
  type SamplerCard,
  transportOf,
} from "../flow/model.ts";
import { drawNoise, type Target } from "../targets/target.ts";
import { temper } from "../tempering.ts";
import { type FlowDiagnostics, judge, massWarnings } from "../verdict.ts";
import { round } from "../weights/diagnostics.ts";
import { summarize } from "../weights/resample.ts";
import type { SamplerSettings } from "./settings.ts";

const RUNS = 16;

export type HeldOut =
  & Pick<
    FlowDiagnostics,
    "essFraction" | "logZ" | "logZStandardError" | "paretoK" | "foldedShare" | "reliable"
  >
  & { steps: number; draws: number };

/** The known log Z, or else that of independent runs of SMC on one plan. */
function referenceOf(target: Target, count: number, random: Random): SamplerCard["reference"] {
  if (target.logZ !== undefined) return { logZ: target.logZ, standardError: 0, source: "exact" };
  const moves = 12, { plan } = temper(target, 1024, { moves }, random);
  const estimates = new Float64Array(RUNS).map(() =>
    summarize(temper(target, count, { moves, plan }, random).logWeights).logMean
  );
  const { logMean, essFraction } = summarize(estimates);
  const standardError = Math.sqrt((1 / essFraction - 1) / (RUNS - 1));
  return { logZ: logMean, standardError, source: "tempered SMC" };
}

export function writeCard(
  { method, width, depth, knots, updates }: SamplerSettings,
  model: FlowModel,
  training: object,
  module: WebAssembly.Module,
  random: Random,
  report: (done: number, total: number) => void,
): SamplerCard & { heldOut: HeldOut[] } {
  const { target } = model, draws = Math.min(50_000, 2000 + 5 * updates);
  const reference = referenceOf(target, Math.ceil(draws / 8), random);
  const heldOut = TUNED_STEPS.toSorted((a, b) => a - b).map((steps, i) => {
    const drawn = transportOf(module, model, { steps })(drawNoise(target, draws, random));
    const { diagnostics } = judge(drawn), short = (x: number) => Number(round(x, 3));
    report(i + 1, TUNED_STEPS.length);
    return {
      steps,
      draws,
      essFraction: short(diagnostics.essFraction),
      logZ: Number(diagnostics.logZ.toFixed(4)),
      logZStandardError: short(diagnostics.logZStandardError),
      paretoK: short(diagnostics.paretoK),
      foldedShare: short(diagnostics.foldedShare),
      reliable: diagnostics.reliable && massWarnings(diagnostics, reference).length === 0,
    };
  });
  // The fewest steps that are reliable, and nearly as good as any.
  const best = Math.max(...heldOut.map(({ essFraction }) => essFraction));
  const enough = heldOut.find(({ reliable, essFraction }) =>
    reliable && essFraction >= 0.85 * best
  );
  return {
    kind: SAMPLER_KIND,
    formatVersion: FORMAT_VERSION,
    target: target.name,
    method,
    architecture: { width, depth, knots },
    defaultSteps: enough?.steps ?? 8,
    reference,
    training,
    heldOut,
  };
}
