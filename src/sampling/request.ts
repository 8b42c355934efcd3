/** What a request for samples may ask, and what it will cost. */
import { InputError, refuseOver } from "../input_error.ts";
import type { DeviceChoice } from "../learning/device/device.ts";
import { inputCount, weightCount } from "./flow/architecture.ts";
import type { FlowModel } from "./flow/model.ts";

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

export function recipeOf(request: SampleRequest, defaultSteps: number): Recipe {
  const { count, ess, refine, folds, resample, smooth } = request;
  const { steps = defaultSteps, temperature = 1 } = request;
  const conflict = (both: unknown, message: string) => {
    if (both) throw new InputError(message);
  };
  conflict(count && ess, "Give `count` or `ess`, not both.");
  conflict(resample && smooth, "`resample` leaves no weights to `smooth`. Give one of them.");
  conflict(
    refine && folds === "invert",
    "`refine` drops folded draws, so `folds` cannot be invert.",
  );
  if (refine) refuseOver(steps, MAX_REFINED_STEPS, "With `refine`, `steps`", "Take fewer.");
  const { stages = 4, moves = 1 } = typeof refine === "object" ? refine : {};
  return {
    steps,
    // Small enough to be an integer in R.
    seed: request.seed ?? crypto.getRandomValues(new Uint32Array(1))[0] >>> 1,
    temperature,
    device: request.device ?? "auto",
    invert: folds === "invert",
    refinement: refine ? { stages, moves } : undefined,
  };
}

/** The floating-point operations in the matrix products of one draw's step, with its Jacobian. */
export function stepOperations(
  { target, architecture }: Omit<FlowModel, "frame" | "nodes">,
): number {
  const { width, depth } = architecture, inputs = inputCount(target);
  return 2 * (inputs + 1) * width * (3 * inputs + (depth - 1) * width);
}

export function drawWork(model: FlowModel, { steps, invert, refinement }: Recipe): number {
  const { target, architecture } = model, { size } = target;
  const step = stepOperations(model) / 25 + size ** 3 / 4 + weightCount(target, architecture) / 50;
  const passes = refinement ? 3 * (1 + refinement.stages * refinement.moves) : invert ? 10 : 1;
  return passes * (steps * step + 50 * size + 200);
}

/** The most draws that the limits allow. */
export function mostDraws(model: FlowModel, recipe: Recipe, limits: SamplingLimits): number {
  const byReply = limits.replyValues / (model.target.size + 2);
  return Math.floor(Math.min(byReply, limits.work / drawWork(model, recipe)));
}
