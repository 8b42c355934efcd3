/**
 * Trains a sampler: first on its method's losses, and then on the exact likelihood of each tuned
 * step count. Work comes in rounds, each with a random stream of its own, so a run that is resumed
 * ends with the same weights as one that was not.
 */
import { InputError } from "../../input_error.ts";
import { Random } from "../../numeric/random.ts";
import type { Tensor } from "../../numeric/tensor.ts";
import { writeWeights } from "../flow/model.ts";
import { namedTarget } from "../targets/mod.ts";
import type { Target } from "../targets/target.ts";
import type { SamplingModules } from "../modules.ts";
import { toFrame } from "../transport.ts";
import { writeCard } from "./card.ts";
import { readCheckpoint, type Run, writeCheckpoint } from "./checkpoint.ts";
import { frameOf, givenSamples, replayDraws, temperedSamples } from "./examples.ts";
import { freshParts, Learner } from "./learner.ts";
import { asFlags, type SamplerSettings } from "./settings.ts";
import { type Figure, REPLAY_PART, REPLAY_PARTS, stagesOf } from "./stages.ts";

export interface SamplerProgress {
  stage: string;
  done: number;
  total: number;
  figure?: Figure;
  checkpoint(): Uint8Array;
}

/** Keys of the random streams. */
const START = 0, ROUND = 1, CARD = 2;

/** A short run samples little, so that it starts at once. */
function sampleCount({ updates }: SamplerSettings): number {
  return Math.min(100_000, 2048 + 5 * updates);
}

function startRun(
  settings: SamplerSettings,
  target: Target,
  module: WebAssembly.Module,
  given?: Float64Array,
): Run {
  const random = new Random(settings.seed, START), osds = settings.method === "osds";
  // OSDS takes only the frame from its small pilot, and then learns from its own draws.
  const samples = given ?? temperedSamples(target, osds ? 2048 : sampleCount(settings), random);
  const frame = frameOf(target, samples), parts = freshParts(target, settings, random);
  const run = { round: 0, seconds: 0, frame, parts, standing: { logZ: 0, essFraction: 0 } };
  if (!osds) return { ...run, examples: Float32Array.from(toFrame(frame, samples)) };
  const learner = new Learner(module, target, settings, parts);
  const { points } = replayDraws(
    learner,
    target,
    frame,
    { count: 4 * REPLAY_PART, moves: 30 },
    random,
  );
  const examples = new Float32Array(REPLAY_PARTS * REPLAY_PART * target.size);
  for (let at = 0; at < examples.length; at += points.length) examples.set(points, at);
  return { ...run, examples };
}

async function fingerprint(samples: Float64Array): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", new Uint8Array(samples.slice().buffer));
  return Array.from(new Uint8Array(digest, 0, 8), (byte) => byte.toString(16).padStart(2, "0"))
    .join("");
}

/** Checks the input, and returns the function that trains. `samples` are for FALCON. */
export async function prepareTraining(
  settings: SamplerSettings,
  modules: SamplingModules,
  samples?: Tensor,
) {
  const target = namedTarget(modules.energy, settings.target), { seed } = settings;
  if (samples && settings.method === "osds") {
    throw new InputError("OSDS learns from the energy alone. To learn from samples, use falcon.");
  }
  const given = samples && givenSamples(target, samples);
  // Here, so that it refuses before anything is made.
  if (given) frameOf(target, given);
  const data = given && `${given.length / target.size} samples, hash ${await fingerprint(given)}`;
  const identity = asFlags(settings) + (data ? ` and data of ${data}` : "");
  const command = `probity sampler train ${asFlags(settings)}${data ? " --data FILE" : ""}`;

  return (report: (progress: SamplerProgress) => void, resumeFrom?: Uint8Array) => {
    const began = performance.now();
    const run = resumeFrom
      ? readCheckpoint(identity, resumeFrom)
      : startRun(settings, target, modules.flow, given);
    const seconds = () => run.seconds + (performance.now() - began) / 1000;
    const checkpoint = () => writeCheckpoint(identity, { ...run, seconds: seconds() });
    const learner = new Learner(modules.flow, target, settings, run.parts);
    let round = 0;
    for (const stage of stagesOf(settings, target, learner, run)) {
      for (let first = 0; first < stage.updates; first += stage.roundLength, round++) {
        if (round < run.round) continue;
        const done = Math.min(stage.updates, first + stage.roundLength);
        const figure = stage.round(first, done, new Random(seed, ROUND, round));
        run.round = round + 1;
        report({ stage: stage.name, done, total: stage.updates, figure, checkpoint });
      }
    }
    const model = { target, architecture: settings, frame: run.frame, nodes: learner.nodes() };
    const training = { command, seed, ...data && { data }, seconds: Math.round(seconds()) };
    const checking = (done: number, total: number) =>
      report({ stage: "Checking", done, total, checkpoint });
    const card = writeCard(
      settings,
      model,
      training,
      modules.flow,
      new Random(seed, CARD),
      checking,
    );
    return { card, weights: writeWeights(model) };
  };
}
