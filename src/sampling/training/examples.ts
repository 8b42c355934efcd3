/** The samples that training learns from. */
import { InputError } from "../../input_error.ts";
import type { Random } from "../../numeric/random.ts";
import { describeShape, sizeOf, type Tensor } from "../../numeric/tensor.ts";
import { moveAndTune, populate } from "../anneal.ts";
import { flowTransport } from "../flow/flow_transport.ts";
import { centre, drawNoise, type Space, type Target } from "../targets/target.ts";
import { temper } from "../tempering.ts";
import { type Frame, normalTransport, roundFrame, toFrame } from "../transport.ts";
import { bisect, pickRows, summarize, systematicResample } from "../weights/resample.ts";
import type { Learner } from "./learner.ts";

const FEWEST_SAMPLES = 100;

/** A user's samples, as rows. Particles may have an axis of their own, and need not be centred. */
export function givenSamples(target: Target, { shape, data }: Tensor): Float64Array {
  const { name, size } = target;
  if (shape.length < 2 || sizeOf(shape.slice(1)) !== size) {
    throw new InputError(
      `The samples are ${
        describeShape(shape)
      }, but ${name} needs a row of ${size} numbers for each.`,
    );
  }
  if (shape[0] < FEWEST_SAMPLES) {
    throw new InputError(`There are ${shape[0]} samples. Give at least ${FEWEST_SAMPLES}.`);
  }
  const bad = data.findIndex((x) => !(Math.abs(x) <= 1e15));
  if (bad >= 0) {
    throw new InputError(
      `Sample ${Math.floor(bad / size) + 1} has ${data[bad]} as coordinate ${bad % size + 1}. ` +
        "Remove it or mend it.",
    );
  }
  return centre(target, Float64Array.from(data));
}

export function temperedSamples(target: Target, count: number, random: Random): Float64Array {
  const { samples, logWeights } = temper(target, count, { moves: 12 }, random);
  return pickRows(samples, target.size, systematicResample(logWeights, count, random));
}

/** By quantiles, which a heavy tail does not move. For a normal they are its mean and deviation. */
export function frameOf({ size, particles }: Space, samples: Float64Array): Frame {
  const { origin, scales } = roundFrame(size, 1), count = samples.length / size;
  if (particles) {
    const squares = samples.reduce((sum, x) => sum + x * x, 0) / samples.length;
    scales.fill(Math.sqrt(squares * particles / (particles - 1)));
  }
  for (let i = 0; i < size && !particles; i++) {
    const column = new Float64Array(count).map((_, row) => samples[row * size + i]).sort();
    const [low, high] = [0.1, 0.9].map((level) => column[Math.floor(level * count)]);
    origin[i] = (low + high) / 2;
    scales[i] = (high - low) / 2.563;
  }
  const flat = scales.indexOf(0);
  if (flat < 0) return { origin, scales };
  throw new InputError(`Coordinate ${flat + 1} has one value in nearly all the samples.`);
}

/**
 * The sampler's own draws, in its frame, moved towards the target: resampled by weights that are
 * tempered to keep a fifth of them, and then improved by local search.
 */
export function replayDraws(
  learner: Learner,
  target: Target,
  frame: Frame,
  { count, moves }: { count: number; moves: number },
  random: Random,
): { points: Float32Array; logZ: number } {
  const transport = flowTransport(target, frame, learner.kernel, learner.loadSteps(8));
  const { samples, logWeights } = transport(drawNoise(target, count, random));
  const logZ = summarize(logWeights).logMean;
  if (logZ === -Infinity) throw new Error("Training diverged: no draw has any weight.");
  const tempered = (power: number) => logWeights.map((logWeight) => power * logWeight);
  const power = bisect(1, (power) => summarize(tempered(power)).essFraction >= 0.2);
  const picked = pickRows(samples, target.size, systematicResample(tempered(power), count, random));
  const local = normalTransport(target, frame),
    population = populate(local, toFrame(frame, picked));
  moveAndTune(target, local, population, { power: 1, step: 0.01 }, moves, random);
  return { points: Float32Array.from(population.noise), logZ };
}
