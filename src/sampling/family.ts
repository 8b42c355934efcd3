/** What each family of samplers provides. Storing, serving and judging are the same for all. */
import type { z } from "zod";
import type { Stored } from "../learning/layers/weights.ts";
import type { Random } from "../numeric/random.ts";
import type { Warning } from "../warning.ts";
import type { Annealed, Annealing } from "./anneal.ts";
import { type Frame, fromFrame, seenFrom } from "./frame.ts";
import type { SamplingModules } from "./modules.ts";
import { centre, type Target } from "./targets/target.ts";

/** Each run of this many draws has a random stream, so a draw is the same in any chunk. */
export const SEGMENT = 64;
export const MAX_STEPS = 128;

/** The stream of each segment, counted from the first that is wanted. */
export type Streams = (segment: number) => Random;

/** Rows of points, each with its energy. */
export interface Points {
  points: Float64Array;
  energies: Float64Array;
}

export interface Weighted extends Points {
  logWeights: Float64Array;
}

export interface Draws {
  samples: Float64Array;
  /** Their mean is unbiased for Z. */
  logWeights: Float64Array;
  /** The target's own, at the samples. */
  energies: Float64Array;
  /** By |det J|, which counts a point once for each sheet of a fold that covers it. */
  absoluteLogWeights: Float64Array;
  /** How many of each draw's steps had det J <= 0. */
  folds: Uint8Array;
}

export interface Model<Architecture = unknown> {
  target: Target;
  frame: Frame;
  architecture: Architecture;
  tensors: Stored;
}

export interface Use {
  steps: number;
  /** It will be asked to refine. */
  gradients?: boolean;
  invert?: boolean;
}

export interface Proposal {
  draw(count: number, streams: Streams): Draws;
  /** Where a draw's density has a gradient. */
  refine?(count: number, streams: Streams, annealing: Annealing, random: Random): Annealed;
}

export interface Family<Architecture = unknown> {
  architecture: z.ZodType<Architecture>;
  /** Folds, or an integrator's error, may make its weights too large. Other families' can only miss mass. */
  inexact?: boolean;
  /** Whether its proposals can refine. With `alone`, steps are annealing too, and a refinement takes their place. */
  refines?: "after" | "alone";
  /** Of one draw, in about nanoseconds. */
  work(target: Target, architecture: Architecture, steps: number): number;
  /** What its weights cannot show. */
  caveats?(model: Model<Architecture>): Warning[];
  /** It refuses tensors that do not fit the architecture. */
  open(modules: SamplingModules, model: Model<Architecture>, use: Use): Proposal;
}

/** Joins what `make` gives for each segment. It always makes a whole one, so that a longer run extends a shorter. */
export function bySegment<Arrays extends Record<keyof Arrays, Float64Array>>(
  count: number,
  streams: Streams,
  make: (random: Random) => Arrays,
): Arrays {
  const joined = {} as Record<string, Float64Array>;
  for (let first = 0; first < count; first += SEGMENT) {
    for (const [name, values] of Object.entries<Float64Array>(make(streams(first / SEGMENT)))) {
      const width = values.length / SEGMENT;
      (joined[name] ??= new Float64Array(count * width)).set(
        values.subarray(0, (count - first) * width),
        first * width,
      );
    }
  }
  return joined as Arrays;
}

/** For a sampler that cannot fold, from its draws in the frame. */
export function placed(
  { target, frame }: Pick<Model, "target" | "frame">,
  { points, energies, logWeights }: Weighted,
): Draws {
  const { logVolume } = seenFrom(frame, target);
  const usable = logWeights.map((logWeight) => logWeight < Infinity ? logWeight : -Infinity);
  return {
    samples: centre(target, fromFrame(frame, points)),
    logWeights: usable,
    energies: energies.map((energy) => energy + logVolume),
    absoluteLogWeights: usable.slice(),
    folds: new Uint8Array(usable.length),
  };
}
