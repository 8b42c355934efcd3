/**
 * Sequential Monte Carlo from a transport's draws to its target, through N(z) w(z)^power in the
 * space of the noise z. Under a flow that is the path of Sequential Boltzmann Generators, and under
 * a plain normal it is tempered SMC. Each stage reweights and then makes Metropolis-adjusted moves,
 * so the weights are exact at any step size.
 */
import type { Random } from "../numeric/random.ts";
import { pickRows } from "../numeric/tensor.ts";
import { drawNoise, type Space } from "./targets/target.ts";
import type { Transport, Transported } from "./transport.ts";
import { bisect, summarize, systematicResample } from "./weights/resample.ts";

/** Its log weights are the transport's own. */
export type Population = Transported & { noise: Float64Array; gradients: Float64Array };

export interface Stage {
  power: number;
  /** The variance of a typical move, which is at most 1. */
  step: number;
}

export interface Annealing {
  /** Moves in each stage. */
  moves: number;
  /** Gradients in each move. By default one. */
  leaps?: number;
  /** A cheaper transport with the same gradients, for the leaps whose weights are not needed. */
  between?: Transport;
  /** With a plan that was fixed beforehand, the mean weight is exactly unbiased for Z. */
  plan?: Stage[];
  /** Without one: so many equal stages, these powers, or else as many as the target turns out to need. */
  stages?: number | number[];
  /** Never resamples, so the draws stay independent, and has no use for the last stage's moves. */
  independent?: boolean;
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
const ARRAYS = ["noise", "samples", "logWeights", "gradients", "tilts", "tiltGradients"] as const;

export function populate(transport: Transport, noise: Float64Array): Population {
  const { samples, logWeights, gradients, tilts, tiltGradients } = transport(noise, true);
  return { noise, samples, logWeights, gradients: gradients!, tilts, tiltGradients };
}

/** Half a leap's push by all but the normal. It is cut back where the energy is a wall. */
function kick(
  velocities: Float64Array,
  { gradients, tiltGradients }: Population,
  power: number,
  sines: Float64Array,
): void {
  const size = velocities.length / sines.length, force = new Float64Array(size);
  for (let row = 0, start = 0; row < sines.length; row++, start += size) {
    let squares = 0;
    for (let i = 0; i < size; i++) {
      force[i] = power * gradients[start + i] + (tiltGradients ? tiltGradients[start + i] : 0);
      squares += force[i] * force[i];
    }
    const tangent = sines[row] / (1 + Math.sqrt(1 - sines[row] ** 2));
    const factor = Math.min(tangent, 2 * Math.sqrt(size / squares));
    for (let i = 0; i < size; i++) velocities[start + i] += factor * force[i];
  }
}

function hamiltonian(
  { noise, logWeights, tilts }: Population,
  velocities: Float64Array,
  power: number,
  row: number,
): number {
  const size = noise.length / logWeights.length;
  let squares = 0;
  for (let i = row * size; i < (row + 1) * size; i++) squares += noise[i] ** 2 + velocities[i] ** 2;
  return squares / 2 - power * logWeights[row] - (tilts ? tilts[row] : 0);
}

/**
 * One Hamiltonian move of every particle, in place, in which the normal's part is solved exactly
 * (Beskos et al. 2011). One leap is a Crank-Nicolson Langevin move. Step sizes are drawn around the
 * stage's, because no one size suits all of a funnel. Returns the share accepted.
 */
function move(
  space: Space,
  transport: Transport,
  now: Population,
  { power, step }: Stage,
  { leaps = 1, between = transport }: Annealing,
  random: Random,
): number {
  const { size } = space, count = now.logWeights.length;
  const velocities = drawNoise(space, count, random);
  const sines = now.logWeights.map(() =>
    Math.sqrt(Math.min(1, step * random.logUniform(1 / 8, 8)))
  );
  const before = sines.map((_, row) => hamiltonian(now, velocities, power, row));
  let next = now;
  for (let leap = 0; leap < leaps; leap++) {
    kick(velocities, next, power, sines);
    const noise = new Float64Array(velocities.length), old = next.noise;
    for (let row = 0, at = 0; row < count; row++) {
      const sine = sines[row], cosine = Math.sqrt(1 - sine * sine);
      for (const end = at + size; at < end; at++) {
        noise[at] = cosine * old[at] + sine * velocities[at];
        velocities[at] = cosine * velocities[at] - sine * old[at];
      }
    }
    next = populate(leap < leaps - 1 ? between : transport, noise);
    kick(velocities, next, power, sines);
  }
  const accepted: number[] = [];
  for (let row = 0; row < count; row++) {
    const logChance = before[row] - hamiltonian(next, velocities, power, row);
    if (Math.log(random.uniform()) < logChance) accepted.push(row);
  }
  for (const name of ARRAYS) {
    const to = now[name], from = next[name], width = (to?.length ?? 0) / count;
    if (!to || !from) continue;
    for (const row of accepted) {
      for (let i = row * width; i < (row + 1) * width; i++) to[i] = from[i];
    }
  }
  return accepted.length / count;
}

/** Makes moves while it tunes their size, and returns the stage as tuned. */
export function moveAndTune(
  space: Space,
  transport: Transport,
  population: Population,
  { power, step }: Stage,
  annealing: Annealing,
  random: Random,
): Stage {
  for (let i = 0; i < annealing.moves; i++) {
    const accepted = move(space, transport, population, { power, step }, annealing, random);
    step = Math.min(1, step * Math.exp(4 * (accepted - ACCEPTANCE)));
  }
  return { power, step };
}

/** By the conditional effective sample size of Zhou, Johansen and Aston (2016). */
function nextPower(logWeights: Float64Array, ratios: Float64Array, power: number) {
  const moment = (rise: number) =>
    summarize(logWeights.map((logWeight, i) => logWeight + rise * ratios[i])).logMean;
  const base = moment(1e-300);
  if (base === -Infinity) return 1;
  const rise = bisect(1 - power, (x) => 2 * moment(x) - moment(2 * x) - base >= Math.log(KEPT));
  return rise === 1 - power ? 1 : power + rise;
}

export function anneal(
  space: Space,
  transport: Transport,
  noise: Float64Array,
  annealing: Annealing,
  random: Random,
): Annealed {
  const { moves, plan, stages, independent } = annealing, count = noise.length / space.size;
  const logWeights = new Float64Array(count), now = populate(transport, noise), made: Stage[] = [];
  const powers = plan?.map(({ power }) => power) ??
    (typeof stages === "number"
      ? Array.from({ length: stages }, (_, k) => (k + 1) / stages)
      : stages);
  let ancestors = new Int32Array(count).map((_, i) => i);
  for (let stage: Stage = { power: 0, step: 0.2 }; stage.power < 1; made.push(stage)) {
    const power = powers?.[made.length] ??
      (made.length + 1 < MAX_STAGES ? nextPower(logWeights, now.logWeights, stage.power) : 1);
    for (let i = 0; i < count && power > stage.power; i++) {
      logWeights[i] += (power - stage.power) * now.logWeights[i];
    }
    if (independent && power === 1) break;
    const { logMean, essFraction } = summarize(logWeights);
    if (!independent && essFraction > 0 && essFraction < 0.5) {
      const picks = systematicResample(logWeights, count, random), old = ancestors;
      for (const name of ARRAYS) {
        if (now[name]) now[name] = pickRows(now[name], now[name].length / count, picks);
      }
      ancestors = picks.map((pick) => old[pick]);
      logWeights.fill(logMean);
    }
    if (plan) {
      stage = plan[made.length];
      for (let i = 0; i < moves; i++) move(space, transport, now, stage, annealing, random);
    } else stage = moveAndTune(space, transport, now, { ...stage, power }, annealing, random);
  }
  return { samples: now.samples, logWeights, ancestors, plan: made };
}
