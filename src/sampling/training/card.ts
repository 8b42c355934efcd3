/** What a new model's card says of it, from draws that training never saw. */
import { clamp } from "../../numeric/numbers.ts";
import { Random } from "../../numeric/random.ts";
import type { Family, Model } from "../family.ts";
import type { Frame } from "../frame.ts";
import type { SamplerCard } from "../model.ts";
import type { SamplingModules } from "../modules.ts";
import type { Target } from "../targets/target.ts";
import { temper } from "../tempering.ts";
import { type FlowDiagnostics, judge, massWarnings } from "../verdict.ts";
import { round } from "../weights/diagnostics.ts";
import { summarize } from "../weights/resample.ts";
import type { Course } from "./course.ts";

const RUNS = 16, MOVES = 3, LEAPS = 8, FEWEST_DRAWS = 1000;

export type HeldOut =
  & Pick<
    FlowDiagnostics,
    "essFraction" | "logZ" | "logZStandardError" | "paretoK" | "foldedShare" | "reliable"
  >
  & { steps: number; draws: number };

/** The known log Z, or else that of independent runs of SMC on one plan, in about so many energies. */
export function referenceOf(
  target: Target,
  frame: Frame | undefined,
  evaluations: number,
  random: Random,
): SamplerCard["reference"] {
  if (target.logZ !== undefined) return { logZ: target.logZ, standardError: 0, source: "exact" };
  const within = (count: number, most: number) => Math.round(clamp(count, 16, most));
  const moves = MOVES, leaps = evaluations > 1e6 ? LEAPS : 1, each = moves * leaps;
  const { plan } = temper(
    target,
    within(evaluations / 100 / each, 1024),
    { moves, leaps },
    random,
    frame,
  );
  const count = within(evaluations / RUNS / plan.length / each, 6250);
  const estimates = new Float64Array(RUNS).map(() =>
    summarize(temper(target, count, { moves, leaps, plan }, random, frame).logWeights).logMean
  );
  const { logMean, essFraction } = summarize(estimates);
  const standardError = Math.sqrt(Math.max(0, 1 / essFraction - 1) / (RUNS - 1));
  return { logZ: logMean, standardError, source: "tempered SMC" };
}

export interface Examination {
  reference: SamplerCard["reference"];
  /** The most for one step count, and the nanoseconds for them all. */
  draws: number;
  work: number;
  keys: number[];
  report(done: number, total: number): void;
}

export function examine(
  modules: SamplingModules,
  family: Family,
  model: Model,
  { stepCounts, enough = Infinity }: Course,
  { reference, draws: most, work, keys, report }: Examination,
): { defaultSteps: number; heldOut: HeldOut[] } {
  const heldOut: HeldOut[] = [], short = (x: number) => Number(round(x, 3));
  for (const steps of stepCounts) {
    const each = family.work(model.target, model.architecture, steps);
    const affordable = 100 * Math.round(work / Math.min(3, stepCounts.length) / each / 100);
    const draws = Math.min(most, Math.max(FEWEST_DRAWS, affordable));
    const proposal = family.open(modules, model, { steps });
    const { diagnostics } = judge(
      proposal.draw(draws, (segment) => new Random(...keys, steps, segment)),
    );
    const reliable = diagnostics.reliable &&
      massWarnings(diagnostics, reference, family).length === 0;
    heldOut.push({
      steps,
      draws,
      essFraction: short(diagnostics.essFraction),
      logZ: Number(diagnostics.logZ.toFixed(4)),
      logZStandardError: short(diagnostics.logZStandardError),
      paretoK: short(diagnostics.paretoK),
      foldedShare: short(diagnostics.foldedShare),
      reliable,
    });
    if (reliable && diagnostics.essFraction >= enough) break;
    report(heldOut.length, stepCounts.length + 1);
  }
  report(1, 1);
  // The fewest steps that are reliable, and nearly as good as any.
  const usable = heldOut.some(({ reliable }) => reliable)
    ? heldOut.filter(({ reliable }) => reliable)
    : heldOut;
  const best = Math.max(...usable.map(({ essFraction }) => essFraction));
  return {
    defaultSteps: usable.find(({ essFraction }) => essFraction >= 0.85 * best)!.steps,
    heldOut,
  };
}
