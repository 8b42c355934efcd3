/**
 * Sequential Monte Carlo from a transport's draws to its target, through N(z) w(z)^power in the
 * space of the noise z. Under a flow that is the path of Sequential Boltzmann Generators, with no need to invert
 * the flow; under a plain normal it is tempered SMC. Each stage reweights and then makes
 * Metropolis-adjusted moves, so the weights are exact at any step size.
 */
import type { Random } from "../numeric/random.ts";
import { drawNoise, type Space } from "./targets/target.ts";
import type { Transport } from "./transport.ts";
import { bisect, pickRows, summarize, systematicResample } from "./weights/resample.ts";

export interface Population {
  noise: Float64Array;
  samples: Float64Array;
  /** The transport's own log weights, and their gradients. */
  ratios: Float64Array;
  gradients: Float64Array;
}

export interface Stage {
  power: number;
  /** The variance of a typical move, which is at most 1. */
  step: number;
}

export interface Annealing {
  /** Moves in each stage. */
  moves: number;
  /** With a plan that was fixed beforehand, the mean weight is exactly unbiased for Z. */
  plan?: Stage[];
  /** Without one: so many equal stages, or else as many as the target turns out to need. */
  stages?: number;
}

export interface Annealed {
  samples: Float64Array;
  logWeights: Float64Array;
  /** The first draw that each one descends from. */
  ancestors: Int32Array;
  plan: Stage[];
}

const MAX_STAGES = 500, ACCEPTANCE = 0.574;
/** The share of the effective sample size that an adaptive stage keeps. */
const KEPT = 0.8;

export function populate(transport: Transport, noise: Float64Array): Population {
  const { samples, logWeights, gradients } = transport(noise, true);
  return { noise, samples, ratios: logWeights, gradients: gradients! };
}

/** The factor on one particle's gradient. It is cut back where the energy is a wall. */
function driftFactor(gradients: Float64Array, from: number, size: number, pull: number): number {
  let squares = 0;
  for (let i = from; i < from + size; i++) squares += gradients[i] * gradients[i];
  return Math.min(pull, Math.sqrt(8 * pull * size / squares));
}

/**
 * One Crank-Nicolson Langevin move of every particle, in place (Cotter et al. 2013). Step sizes are
 * drawn around the stage's, because no one size suits all of a funnel. Returns the share accepted.
 */
function move(
  space: Space,
  transport: Transport,
  now: Population,
  { power, step }: Stage,
  random: Random,
): number {
  const { size } = space, count = now.ratios.length, shocks = drawNoise(space, count, random);
  const variances = now.ratios.map(() => Math.min(1, step * random.logUniform(1 / 8, 8)));
  const noise = new Float64Array(shocks.length);
  for (let row = 0, at = 0; row < count; row++) {
    const kept = Math.sqrt(1 - variances[row]), deviation = Math.sqrt(variances[row]);
    const drift = driftFactor(now.gradients, at, size, power * (1 - kept));
    for (const end = at + size; at < end; at++) {
      noise[at] = kept * now.noise[at] + drift * now.gradients[at] + deviation * shocks[at];
    }
  }
  const next = populate(transport, noise);
  let accepted = 0;
  for (let row = 0, from = 0; row < count; row++, from += size) {
    const kept = Math.sqrt(1 - variances[row]);
    const drift = driftFactor(next.gradients, from, size, power * (1 - kept));
    let squares = 0;
    for (let i = from; i < from + size; i++) {
      const back = now.noise[i] - kept * noise[i] - drift * next.gradients[i];
      squares += now.noise[i] ** 2 - noise[i] ** 2 + shocks[i] ** 2 - back * back / variances[row];
    }
    const logChance = power * (next.ratios[row] - now.ratios[row]) + squares / 2;
    if (!(Math.log(random.uniform()) < logChance)) continue;
    accepted++;
    now.ratios[row] = next.ratios[row];
    for (let i = from; i < from + size; i++) {
      now.noise[i] = noise[i];
      now.samples[i] = next.samples[i];
      now.gradients[i] = next.gradients[i];
    }
  }
  return accepted / count;
}

/** Makes moves while it tunes their size, and returns the stage as tuned. */
export function moveAndTune(
  space: Space,
  transport: Transport,
  population: Population,
  { power, step }: Stage,
  moves: number,
  random: Random,
): Stage {
  for (let i = 0; i < moves; i++) {
    const accepted = move(space, transport, population, { power, step }, random);
    step = Math.min(1, step * Math.exp(4 * (accepted - ACCEPTANCE)));
  }
  return { power, step };
}

/** By the conditional effective sample size of Zhou, Johansen and Aston (2016). */
function nextPower(logWeights: Float64Array, ratios: Float64Array, power: number) {
  const moment = (rise: number) =>
    summarize(logWeights.map((logWeight, i) => logWeight + rise * ratios[i])).logMean;
  const base = moment(1e-300);
  const rise = bisect(1 - power, (x) => 2 * moment(x) - moment(2 * x) - base >= Math.log(KEPT));
  return rise === 1 - power ? 1 : power + rise;
}

export function anneal(
  space: Space,
  transport: Transport,
  noise: Float64Array,
  { moves, plan, stages }: Annealing,
  random: Random,
): Annealed {
  const { size } = space, count = noise.length / size, logWeights = new Float64Array(count);
  const made: Stage[] = [];
  let now = populate(transport, noise), ancestors = new Int32Array(count).map((_, i) => i);
  for (let stage: Stage = { power: 0, step: 0.2 }; stage.power < 1; made.push(stage)) {
    const number = made.length + 1;
    const power = plan?.[made.length].power ??
      (stages
        ? number / stages
        : number < MAX_STAGES
        ? nextPower(logWeights, now.ratios, stage.power)
        : 1);
    for (let i = 0; i < count; i++) logWeights[i] += (power - stage.power) * now.ratios[i];
    const { logMean, essFraction } = summarize(logWeights);
    if (essFraction > 0 && essFraction < 0.5) {
      const picks = systematicResample(logWeights, count, random), old = ancestors;
      now = {
        noise: pickRows(now.noise, size, picks),
        samples: pickRows(now.samples, size, picks),
        ratios: pickRows(now.ratios, 1, picks),
        gradients: pickRows(now.gradients, size, picks),
      };
      ancestors = picks.map((pick) => old[pick]);
      logWeights.fill(logMean);
    }
    if (plan) {
      stage = plan[made.length];
      for (let i = 0; i < moves; i++) move(space, transport, now, stage, random);
    } else stage = moveAndTune(space, transport, now, { ...stage, power }, moves, random);
  }
  return { samples: now.samples, logWeights, ancestors, plan: made };
}
