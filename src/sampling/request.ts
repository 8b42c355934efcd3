/** What a request for samples may ask, and what it will cost. */
import { InputError, refuseOver } from "../input_error.ts";
import type { DeviceChoice } from "../learning/device/device.ts";
import type { Sampler } from "./engine.ts";
import { SEGMENT } from "./family.ts";
import { flows } from "./flow/model.ts";

export const FOLD_REMEDIES = ["auto", "drop", "invert"] as const;
/** Refinement keeps every step's activations for its gradients. */
const MAX_REFINED_STEPS = 16;

export interface Refinement {
  stages: number;
  moves: number;
}

export interface SampleRequest {
  model: string;
  /** By default 1,000, unless there is an `ess`. */
  count?: number;
  /** Draws until the effective sample size is at least this. */
  ess?: number;
  steps?: number;
  seed?: number;
  /** The target becomes exp(-E / temperature). */
  temperature?: number;
  refine?: boolean | Partial<Refinement>;
  folds?: typeof FOLD_REMEDIES[number];
  resample?: boolean;
  smooth?: boolean;
  device?: DeviceChoice;
}

export interface SamplingLimits {
  /** Numbers in a reply's arrays. */
  replyValues: number;
  /** In units of about a nanosecond of one core. */
  work: number;
}

/** How each draw is made. */
export interface Recipe {
  steps: number;
  seed: number;
  temperature: number;
  invert: boolean;
  refinement?: Refinement;
  device?: DeviceChoice;
}

export function recipeOf(request: SampleRequest, { card, family }: Sampler): Recipe {
  const { count, ess, refine, folds, resample, smooth } = request;
  const alone = refine && family.refines === "alone";
  const { steps = alone ? 1 : card.defaultSteps, temperature = 1 } = request;
  const conflict = (both: unknown, message: string) => {
    if (both) throw new InputError(message);
  };
  conflict(count && ess, "Give `count` or `ess`, not both.");
  conflict(resample && smooth, "`resample` leaves no weights to `smooth`. Give one of them.");
  conflict(
    refine && folds === "invert",
    "`refine` drops folded draws, so `folds` cannot be invert.",
  );
  conflict(
    refine && !family.refines,
    `\`refine\` needs the gradient of a draw's density, which ${card.method} does not have. Take more \`steps\`.`,
  );
  conflict(
    alone && steps > 1,
    `For ${card.method}, \`steps\` and \`refine\` both anneal. Give one of them.`,
  );
  if (refine) refuseOver(steps, MAX_REFINED_STEPS, "With `refine`, `steps`", "Take fewer.");
  const { stages = 4, moves = 1 } = typeof refine === "object" ? refine : {};
  return {
    steps,
    // Small enough to be an integer in R.
    seed: request.seed ?? crypto.getRandomValues(new Uint32Array(1))[0] >>> 1,
    temperature,
    device: request.device ?? "auto",
    invert: folds === "invert" && family === flows,
    refinement: refine ? { stages, moves } : undefined,
  };
}

export function drawWork(
  { family, model }: Sampler,
  { steps, invert, refinement }: Recipe,
): number {
  const each = (steps: number) => 200 + family.work(model.target, model.architecture, steps);
  if (!refinement) return (invert ? 10 : 1) * each(steps);
  const passes = 1 + refinement.stages * refinement.moves;
  return family.refines === "alone" ? each(passes) : 3 * passes * each(steps);
}

/** The most draws that the limits allow. */
export function mostDraws(sampler: Sampler, recipe: Recipe, limits: SamplingLimits): number {
  const byReply = limits.replyValues / (sampler.target.size + 2);
  const byWork = limits.work / drawWork(sampler, recipe);
  // Draws are made a segment at a time.
  return byWork < SEGMENT ? 0 : Math.floor(Math.min(byReply, byWork));
}
