/** Trains OSDS or FALCON: first on the method's own losses, and then on the exact likelihood of each tuned step count. */
import { rateAt } from "../../../learning/schedule.ts";
import type { Random } from "../../../numeric/random.ts";
import { seenFrom } from "../../frame.ts";
import type { Course, Lesson, Stage } from "../../training/course.ts";
import { replayFor } from "../../training/replay/mod.ts";
import { TUNED_STEPS } from "../architecture.ts";
import { nodeTensors } from "../model.ts";
import { falconLoss } from "./falcon.ts";
import { freshParts, Learner } from "./learner.ts";
import { osdsLoss } from "./osds.ts";
import { OwnDraws } from "./own_draws.ts";
import { tuningLoss } from "./tuning.ts";

const METHOD_RATE = 4e-3, TUNING_RATE = 1.2e-3;
/** Large weights, or nodes far from the shared part, leave a network that tuning throws off. */
const RESTRAINED = { shared: { pace: 1, decay: 0.05 }, nodes: { pace: 0.3, decay: 0.15 } };
const METHOD_ROUND = 250, TUNING_ROUND = 64;
/** OSDS replaces one of its buffer's parts each round. */
const REPLAY_PARTS = 16, REPLAY_PART = 2048;

export function flowCourse(lesson: Lesson): Course {
  const { settings, modules, target, frame, known, random } = lesson, { size } = target;
  const { method, width, depth, knots, updates, tuning } = settings, osds = method === "osds";
  const architecture = { width, depth, knots }, parts = freshParts(target, architecture, random);
  const learner = new Learner(modules.flow, target, architecture, parts);
  const { evaluate } = seenFrom(frame, target), own = new OwnDraws(learner, target, frame);
  const replay = osds
    ? replayFor({ ...lesson, known: undefined }, target, evaluate, own)
    : undefined;
  const examples = osds
    ? new Float32Array(REPLAY_PARTS * REPLAY_PART * size)
    : Float32Array.from(lesson.examples);

  /** A quarter are known points, if there are any, and up to a half are from the source of replay. */
  function searched(count: number, rate: number, random: Random): Float64Array {
    const draws = own.draw(count, random), points = own.resampled(draws, random);
    replay?.add(draws, own.logZ[0]);
    if (replay) points.set(replay.stock(count / 2, rate, random).points);
    for (let row = 0; known && row < count; row += 4) {
      const from = size * random.integer(known.length / size);
      points.set(known.subarray(from, from + size), row * size);
    }
    return own.improved(points, 30, random);
  }
  if (osds) {
    const points = searched(4 * REPLAY_PART, METHOD_RATE, random);
    for (let at = 0; at < examples.length; at += points.length) examples.set(points, at);
  }

  const methodStage: Stage = {
    name: method.toUpperCase(),
    updates,
    share: 12 * updates,
    roundLength: METHOD_ROUND,
    round(first, end, total, random) {
      const rate = (update: number) => rateAt(update, { steps: total, peakRate: METHOD_RATE });
      if (osds && first > 0) {
        const points = searched(REPLAY_PART, rate(first), random);
        examples.set(points, Math.floor(first / METHOD_ROUND) % REPLAY_PARTS * points.length);
      }
      let sum = 0;
      for (let update = first; update < end; update++) {
        sum += (osds ? osdsLoss : falconLoss)(learner, examples, random);
        learner.update(rate(update), RESTRAINED);
      }
      return { name: "loss", value: sum / (end - first) };
    },
  };
  const standing = new Float64Array(2);
  const tuningStage = (steps: number, updates: number): Stage => ({
    name: `Tuning ${steps} step${steps > 1 ? "s" : ""}`,
    updates,
    share: 4 * (steps + 1) * updates,
    roundLength: TUNING_ROUND,
    round(first, end, total, random) {
      const points = Float32Array.from(
        own.improved(own.resampled(own.draw(3072, random), random), 10, random),
      );
      const now = {
        logZ: first === 0 ? own.logZ[0] : standing[0] + 0.1 * (own.logZ[0] - standing[0]),
        essFraction: first === 0 ? 0 : standing[1],
      };
      if (first === 0) learner.forgetMoments();
      for (let update = first; update < end; update++) {
        tuningLoss(learner, evaluate, points, steps, now, random);
        learner.update(rateAt(update, { steps: total, peakRate: TUNING_RATE }));
      }
      standing.set([now.logZ, now.essFraction]);
      return { name: "ESS", value: now.essFraction };
    },
  });
  return {
    architecture,
    stages: [
      methodStage,
      // Sixteen steps cost the most, and have the least to gain.
      ...TUNED_STEPS.map((steps) => tuningStage(steps, steps > 8 ? Math.ceil(tuning / 4) : tuning)),
    ],
    state: [standing, ...osds ? [examples] : [], ...learner.state, ...replay?.state ?? []],
    stepCounts: TUNED_STEPS.toSorted((a, b) => a - b),
    tensors: () => nodeTensors(target, architecture, learner.nodes()),
  };
}
