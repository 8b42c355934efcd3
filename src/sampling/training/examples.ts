/** The samples that training starts from. */
import { InputError } from "../../input_error.ts";
import type { Random } from "../../numeric/random.ts";
import { describeShape, pickRows, sizeOf, type Tensor } from "../../numeric/tensor.ts";
import { centre, type Target } from "../targets/target.ts";
import { temper } from "../tempering.ts";
import { systematicResample } from "../weights/resample.ts";

const FEWEST_SAMPLES = 100;
/** About the energies that tempering takes for a sample. */
export const TEMPERING_COST = 400;

/** A user's samples, as rows of the sampler's coordinates. Particles and atoms may have an axis of their own, and need not be centred. */
export function givenSamples(target: Target, { shape, data }: Tensor): Float64Array {
  const { name, chart } = target, { size } = chart ?? target;
  if (shape.length === 0 || sizeOf(shape.slice(1)) !== size) {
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
  const rows = Float64Array.from(data), points = chart?.fromUser(rows) ?? centre(target, rows);
  const outside = points.findIndex((x) => !Number.isFinite(x));
  if (outside < 0) return points;
  throw new InputError(
    `Sample ${Math.floor(outside / target.size) + 1} is not inside the target's bounds. ` +
      "Remove it, or check the order of the columns.",
  );
}

/** The user's samples and the search's, of which only so many that the user's are a fifth or more. */
export function joined(
  given: Float64Array,
  searched: Float64Array,
  size: number,
  random: Random,
): Float64Array {
  const picks = Int32Array.from({ length: searched.length / size }, (_, row) => row);
  random.shuffle(picks);
  const kept = pickRows(searched, size, picks.subarray(0, 4 * given.length / size));
  const all = new Float64Array(given.length + kept.length);
  all.set(given), all.set(kept, given.length);
  return all;
}

export function temperedSamples(target: Target, count: number, random: Random): Float64Array {
  const { samples, logWeights } = temper(target, count, { moves: 3, leaps: 8 }, random);
  return pickRows(samples, target.size, systematicResample(logWeights, count, random));
}
