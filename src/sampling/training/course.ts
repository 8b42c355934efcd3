/** What training asks of a method. */
import type { Stored } from "../../learning/layers/weights.ts";
import { rateAt } from "../../learning/schedule.ts";
import type { Random } from "../../numeric/random.ts";
import type { NumberArray } from "../../numeric/tensor.ts";
import { MAX_STEPS } from "../family.ts";
import type { Frame } from "../frame.ts";
import type { SamplingModules } from "../modules.ts";
import type { Target } from "../targets/target.ts";
import type { SamplerSettings } from "./settings.ts";

export interface Lesson {
  settings: SamplerSettings;
  modules: SamplingModules;
  target: Target;
  frame: Frame;
  /** In the frame: the user's samples, or else those of the exploration. */
  examples: Float64Array;
  /** The same, unless the target is a benchmark, whose modes a method must find for itself. */
  known?: Float64Array;
  random: Random;
}

/** The loss, or the effective sample size as a fraction. */
export interface Figure {
  name: "loss" | "ESS";
  value: number;
}

export interface Stage {
  name: string;
  /** The most that it makes. */
  updates: number;
  /** Its claim on the time, beside the other stages'. */
  share: number;
  roundLength: number;
  /** Makes the updates from `first` up to `end`, of the `total` that there now seems time for. */
  round(first: number, end: number, total: number, random: Random): Figure;
}

export interface Course {
  architecture: object;
  stages: Stage[];
  /** Everything that a round changes, where it lies, so that a checkpoint can read or write it. */
  state: NumberArray[];
  /** Those that the card measures, from the fewest. */
  stepCounts: number[];
  /** An ESS fraction past which more steps cost more than they give. */
  enough?: number;
  tensors(random: Random): Stored;
}

/** For a sampler that is trained in one step count, and also works near it. */
export function stepsAround(steps: number): number[] {
  return [...new Set([0.5, 1, 2].map((factor) => Math.min(MAX_STEPS, Math.ceil(factor * steps))))];
}

/** A stage of like updates, each of which returns its loss. */
export function descent(
  name: string,
  updates: number,
  { peakRate, roundLength }: Record<"peakRate" | "roundLength", number>,
  update: (rate: number, random: Random) => number,
): Stage {
  const round: Stage["round"] = (first, end, steps, random) => {
    let sum = 0;
    for (let k = first; k < end; k++) sum += update(rateAt(k, { steps, peakRate }), random);
    return { name: "loss", value: sum / (end - first) };
  };
  return { name, updates, share: 1, roundLength, round };
}
