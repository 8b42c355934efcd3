/** The stages of training: the method's own losses, and then the likelihood of each step count. */
import { rateAt } from "../../learning/schedule.ts";
import type { Random } from "../../numeric/random.ts";
import { TUNED_STEPS } from "../flow/architecture.ts";
import type { Target } from "../targets/target.ts";
import { seenFrom } from "../transport.ts";
import type { Run } from "./checkpoint.ts";
import { replayDraws } from "./examples.ts";
import { falconLoss } from "./falcon.ts";
import type { Learner } from "./learner.ts";
import { osdsLoss } from "./osds.ts";
import type { SamplerSettings } from "./settings.ts";
import { tuningLoss } from "./tuning.ts";

const METHOD_RATE = 4e-3, TUNING_RATE = 1.2e-3;
/** Large weights, or nodes far from the shared part, leave a network that tuning throws off. */
const RESTRAINED = { shared: { pace: 1, decay: 0.05 }, nodes: { pace: 0.3, decay: 0.15 } };
const METHOD_ROUND = 250, TUNING_ROUND = 64;
/** OSDS replaces one of its buffer's parts each round. */
export const REPLAY_PARTS = 16, REPLAY_PART = 2048;

/** The loss, or while tuning the effective sample size as a fraction. */
export interface Figure {
  name: "loss" | "ESS";
  value: number;
}

interface Stage {
  name: string;
  updates: number;
  roundLength: number;
  /** Makes the updates from `first` up to `end`. */
  round(first: number, end: number, random: Random): Figure;
}

function methodStage(settings: SamplerSettings, target: Target, learner: Learner, run: Run): Stage {
  const { method, updates } = settings, schedule = { steps: updates, peakRate: METHOD_RATE };
  const lossOf = method === "osds" ? osdsLoss : falconLoss;
  return {
    name: method.toUpperCase(),
    updates,
    roundLength: METHOD_ROUND,
    round(first, end, random) {
      if (method === "osds" && first > 0) {
        const search = { count: REPLAY_PART, moves: 30 };
        const { points } = replayDraws(learner, target, run.frame, search, random);
        run.examples.set(points, first / METHOD_ROUND % REPLAY_PARTS * points.length);
      }
      let sum = 0;
      for (let update = first; update < end; update++) {
        sum += lossOf(learner, run.examples, random);
        learner.update(rateAt(update, schedule), RESTRAINED);
      }
      return { name: "loss", value: sum / (end - first) };
    },
  };
}

function tuningStage(
  steps: number,
  updates: number,
  target: Target,
  learner: Learner,
  { frame, standing }: Run,
): Stage {
  const { evaluate } = seenFrom(frame, target),
    schedule = { steps: updates, peakRate: TUNING_RATE };
  return {
    name: `Tuning ${steps} step${steps > 1 ? "s" : ""}`,
    updates,
    roundLength: TUNING_ROUND,
    round(first, end, random) {
      const { points, logZ } = replayDraws(
        learner,
        target,
        frame,
        { count: 3072, moves: 10 },
        random,
      );
      standing.logZ += (first === 0 ? 1 : 0.1) * (logZ - standing.logZ);
      if (first === 0) {
        standing.essFraction = 0;
        learner.forgetMoments();
      }
      for (let update = first; update < end; update++) {
        tuningLoss(learner, evaluate, points, steps, standing, random);
        learner.update(rateAt(update, schedule));
      }
      return { name: "ESS", value: standing.essFraction };
    },
  };
}

export function stagesOf(
  settings: SamplerSettings,
  target: Target,
  learner: Learner,
  run: Run,
): Stage[] {
  const { tuning } = settings;
  return [
    methodStage(settings, target, learner, run),
    // Sixteen steps cost the most, and have the least to gain.
    ...TUNED_STEPS.map((steps) =>
      tuningStage(steps, steps > 8 ? Math.ceil(tuning / 4) : tuning, target, learner, run)
    ),
  ];
}
