/** Off-policy training: the sampler's own paths, in turn with paths back from replayed points. */
import { Layers } from "../../learning/layers/layers.ts";
import { Weights } from "../../learning/layers/weights.ts";
import { Workspace } from "../../learning/layers/workspace.ts";
import { rateAt } from "../../learning/schedule.ts";
import { freed, uncentred } from "../free_centre.ts";
import { type Course, type Lesson, stepsAround } from "../training/course.ts";
import { rowsIn } from "../training/replay/buffer.ts";
import { replayFor } from "../training/replay/mod.ts";
import { summarize } from "../weights/resample.ts";
import { Balance } from "./balance.ts";
import { Policy } from "./policy.ts";

const BATCH = 96, ROUND = 32, PEAK_RATE = 3e-3;
/** Exploration fades over this share of the updates. */
const EXPLORING = 0.5;

export function diffusionCourse(lesson: Lesson): Course {
  const { settings, target, frame, modules, random } = lesson, { size } = target;
  const { width, depth, knots, langevin, learnedVariance, steps, updates } = settings;
  const architecture = { width, depth, knots, langevin, learnedVariance };
  const weights = new Weights(new Workspace(modules.layers), random);
  const evaluate = freed(frame, target), policy = new Policy(weights, architecture, size, evaluate);
  const student = new Balance(policy, steps, settings.method === "vargrad");
  const known = lesson.known && uncentred(target, lesson.known, random);
  const replay = replayFor({ ...lesson, known }, { size }, evaluate, student);
  return {
    architecture,
    stepCounts: stepsAround(steps),
    state: [...student.state, ...replay?.state ?? []],
    tensors: () => weights.tensors(),
    stages: [{
      name: settings.method === "tb" ? "Trajectory balance" : "VarGrad",
      updates,
      share: 1,
      roundLength: ROUND,
      round(first, end, total, random) {
        const rate = (update: number) => rateAt(update, { steps: total, peakRate: PEAK_RATE });
        const replayed = replay && first > 0 ? (end - first) >> 1 : 0;
        const stock = replayed > 0
          ? replay!.stock(replayed * BATCH, rate(first), random)
          : undefined;
        let effective = 0;
        for (let update = first, used = 0; update < end; update++) {
          if (stock && (update - first) % 2) {
            student.replay(rowsIn(stock, BATCH * used++, BATCH), rate(update), random);
            continue;
          }
          using layers = new Layers(weights);
          const exploration = settings.exploration * Math.max(0, 1 - update / (EXPLORING * total));
          const walk = policy.walk(layers, { count: BATCH, steps, random, exploration });
          const draws = policy.weigh(walk);
          student.update(walk, draws.energies, rate(update));
          replay?.add(draws, student.logZ[0]);
          effective += summarize(draws.logWeights).essFraction;
        }
        return { name: "ESS", value: effective / (end - first - replayed) };
      },
    }],
  };
}
