/**
 * Trains a sampler by any method: it explores the target, runs the method's stages in the time
 * allowed, and writes a card. Work comes in rounds, each with a random stream of its own, so a run
 * with no time limit that is resumed ends with the same weights as one that was not.
 */
import { Random } from "../../numeric/random.ts";
import type { Warning } from "../../warning.ts";
import type { Family } from "../family.ts";
import { flowCourse } from "../flow/training/course.ts";
import { frameOf, toFrame, whitened } from "../frame.ts";
import { hollowCourse } from "../hollow/course.ts";
import { familyOf, type Method } from "../methods.ts";
import { FORMAT_VERSION, SAMPLER_KIND, writeModel } from "../model.ts";
import { diffusionCourse } from "../paths/course.ts";
import { generatorCourse } from "../sbg/course.ts";
import type { TargetHost } from "../targets/defined/mod.ts";
import type { Target } from "../targets/target.ts";
import { valueCourse } from "../vgs/course.ts";
import { examine, referenceOf } from "./card.ts";
import { readCheckpoint, writeCheckpoint } from "./checkpoint.ts";
import type { Course, Figure, Lesson } from "./course.ts";
import { joined, temperedSamples, TEMPERING_COST } from "./examples.ts";
import { explore } from "./explore.ts";
import { readOrder, type TrainingOrder } from "./order.ts";
import { DEFAULT_MINUTES, type SamplerSettings } from "./settings.ts";

export interface SamplerProgress {
  stage: string;
  done: number;
  total: number;
  figure?: Figure;
  checkpoint(): Uint8Array;
}

const COURSES: Record<Method, (lesson: Lesson) => Course> = {
  osds: flowCourse,
  falcon: flowCourse,
  tb: diffusionCourse,
  vargrad: diffusionCourse,
  vgs: valueCourse,
  sbg: generatorCourse,
  hollowflow: hollowCourse,
};

/** Keys of the random streams. */
const START = 0, ROUND = 1, CARD = 2;
/** Shares of the time. Training has what the exploration leaves, up to `TRAINED`. */
const EXPLORING = 0.08, REFERENCE = 0.04, EXAMINING = 0.04, TRAINED = 0.85;
/** What a mover adds to each energy, in nanoseconds for a coordinate. */
const MOVING = 60;
const EXACT_DRAWS = 30_000;

/** Where the target lies. Methods that learn from nothing else get many samples, and the rest only enough for a frame. */
function found(
  target: Target,
  { method, updates }: SamplerSettings,
  framed: boolean,
  evaluations: number,
  random: Random,
): Float64Array {
  if (framed) return target.draw?.(EXACT_DRAWS, random) ?? explore(target, evaluations, random);
  const many = ["falcon", "sbg", "hollowflow"].includes(method);
  const count = many ? Math.min(100_000, 5 * updates, evaluations / TEMPERING_COST) : 0;
  return temperedSamples(target, 2048 + Math.floor(count), random);
}

/** Checks the input, and returns the function that trains. */
export async function prepareTraining(order: TrainingOrder, host: TargetHost) {
  const { target, stored, settings, given, identity, record, warnings } = await readOrder(
    order,
    host,
  );
  const { method, seed, minutes, updates } = settings, family = await familyOf(method);
  const { modules } = host,
    { size } = target,
    defined = !!stored,
    framed = defined && !target.particles;
  // Work that no clock decides is sized by the time allowed, or else by the updates.
  const nanoseconds = 6e10 *
    (minutes < Infinity ? minutes : DEFAULT_MINUTES * Math.min(1, updates / 20_000));
  const evaluations = (share: number) => share * nanoseconds / (target.work + MOVING * size);

  const train = (report: (progress: SamplerProgress) => void, resumeFrom?: Uint8Array) => {
    const restore = resumeFrom && readCheckpoint(identity, resumeFrom),
      random = new Random(seed, START);
    let clock = performance.now();
    const search = () => found(target, settings, framed, evaluations(EXPLORING), random);
    // The reference starts from a fitted frame, so it could not show a mode that the samples lack.
    const points = !given ? search() : framed ? joined(given, search(), size, random) : given;
    const plain = frameOf(target, points), frame = framed ? whitened(plain, points) : plain;
    const examples = toFrame(frame, points), known = given || defined ? examples : undefined;
    const course = COURSES[method]({ settings, modules, target, frame, examples, known, random });
    const lap = () => (-clock + (clock = performance.now())) / 1000;
    /** The seconds in all, and then for each stage its updates, its seconds, and the updates that it has time for. */
    const counters = Float64Array.of(
      lap(),
      ...course.stages.flatMap(({ updates }) => [0, 0, updates]),
    );
    const state = [counters, ...course.state], checkpoint = () => writeCheckpoint(identity, state);
    restore?.(state);

    course.stages.forEach(({ name, updates, share, roundLength, round }, k) => {
      const own = counters.subarray(1 + 3 * k),
        later = course.stages.slice(k).reduce((sum, { share }) => sum + share, 0);
      const allowed = (60 * TRAINED * minutes - counters[0] + own[1]) * share / later;
      while (own[0] < own[2]) {
        const [first, , total] = own, end = Math.min(total, first + roundLength);
        const figure = round(first, end, total, new Random(seed, ROUND, k, first)), seconds = lap();
        counters[0] += seconds, own[1] += seconds;
        own[0] = end;
        if (end < total) {
          own[2] = Math.max(end, Math.min(updates, Math.floor(allowed * end / own[1])));
        }
        report({ stage: name, done: end, total: own[2], figure, checkpoint });
      }
    });

    const checking = (done: number, total: number) =>
      report({ stage: "Checking", done, total, checkpoint });
    const last = new Random(seed, CARD), { architecture } = course;
    const model = { target, frame, architecture, tensors: course.tensors(last) };
    const reference = referenceOf(
      target,
      framed ? frame : undefined,
      evaluations(REFERENCE),
      last,
    );
    const { defaultSteps, heldOut } = examine(modules, family, model, course, {
      reference,
      draws: Math.min(50_000, 2000 + 5 * updates),
      work: EXAMINING * nanoseconds,
      keys: [seed, CARD],
      report: checking,
    });
    const reliable = heldOut.some(({ reliable }) => reliable);
    const card = {
      kind: SAMPLER_KIND,
      formatVersion: FORMAT_VERSION,
      target: target.name,
      ...stored && { definition: stored.definition },
      method,
      architecture,
      defaultSteps,
      reference,
      training: {
        ...record,
        seed,
        updates: Object.fromEntries(
          course.stages.map(({ name }, k) => [name, counters[1 + 3 * k]]),
        ),
        seconds: Math.round(counters[0] + lap()),
      },
      reliable,
      heldOut,
      warnings: [...warnings, ...reliable ? [] : [unreliable(family)]],
    };
    return { card, weights: writeModel(model, stored) };
  };
  return { name: `${target.name}-${method}`, train };
}

function unreliable({ refines }: Family): Warning {
  const message = "Fresh draws were not reliable in any step count. " +
    (refines ? "Sample with `refine` and about 100 `stages`, or train" : "Train") +
    " for more `minutes`, with samples, or by another `method`.";
  return { code: "unreliable_model", message };
}
