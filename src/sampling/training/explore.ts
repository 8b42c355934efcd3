/**
 * Finds where a user's target lies, and how large it is, from the energy alone. Chains start at every
 * scale and fall, and then wander while they learn a metric. They keep to their modes, so the
 * samples cover those that were found, but not in their true proportions.
 */
import { InputError } from "../../input_error.ts";
import { cholesky, OuterSum } from "../../numeric/linear_algebra.ts";
import { median } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { type Frame, fromFrame, roundFrame, seenFrom, toFrame } from "../frame.ts";
import { Probe } from "../targets/defined/check/probe.ts";
import { descend } from "../targets/defined/descend.ts";
import { drawNoise, type Target } from "../targets/target.ts";
import { adopt, advance, type Chains, startChains, twisted } from "./chains.ts";

const LEAPS = 6, MOVES = 6, MOST_FALLS = 30, WANDERS = 10, KEPT_ROUNDS = 6;
/** About the energies that a chain takes in all. */
const CHAIN_COST = LEAPS * MOVES * (12 + WANDERS + KEPT_ROUNDS);
const SUNK_EVERY = 16, DESCENTS = 8, SINKING_COST = 200;
const FEWEST_CHAINS = 24, MOST_CHAINS = 1024;

/** Half are within the target's spread, and for a formula, whose spread is a guess, half are at any distance. */
function startingPoints(
  target: Target,
  { scales }: Frame,
  count: number,
  random: Random,
): Float64Array {
  const { size, start = new Float64Array(size), spread } = target;
  const noise = drawNoise(target, count, random);
  const radii = new Float64Array(count).map((_, row) =>
    spread *
    (row % 2 && target.name === "formula" ? random.logUniform(0.3, 300) : random.uniform(0.2, 1))
  );
  for (let tries = 0; tries < 40; tries++) {
    const points = noise.map((z, at) =>
      start[at % size] + radii[Math.floor(at / size)] * scales[at % size] * z
    );
    const { energies } = target.evaluate(points);
    if (energies.filter(Number.isFinite).length > count / 2) return points;
    energies.forEach((energy, row) => radii[row] /= Number.isFinite(energy) ? 1 : 3);
  }
  throw new InputError(
    "The energy is not finite near any starting point. Give the variables bounds.",
  );
}

/**
 * In place, moves some points to minima of the energy, since chains alone would not enter a spike
 * within a wider mode. A minimum with no mass, as in a funnel's neck, is passed over.
 */
function sink(target: Target, points: Float64Array): void {
  const { size, spread, evaluate, start } = target, probe = new Probe(target);
  const least = probe.measure(probe.spot(start!)).mass - 10,
    scales = new Float64Array(size).fill(spread);
  const stride = SUNK_EVERY * size;
  for (let first = 0; first < Math.min(points.length, DESCENTS * stride); first += stride) {
    const from = points.slice(first, first + size);
    const { point, mass, unresolved } = probe.measure(
      descend(evaluate, from, scales, SINKING_COST),
    );
    if (!(mass > least) || unresolved >= 0) continue;
    for (let at = first; at < points.length; at += DESCENTS * stride) points.set(point, at);
  }
}

/**
 * Each chain proposes any other angle for one torsion, which local moves would take an age to reach.
 * Chains do not start at random angles, since atoms that clash can fall into each other.
 */
function jump(target: Target, frame: Frame, chains: Chains, random: Random): void {
  if (!target.jumps?.length) return;
  const points = twisted(target, frame, chains.points, random),
    next = { points, ...seenFrom(frame, target).evaluate(points) };
  next.energies.forEach((energy, row) => {
    if (Math.log(random.uniform()) < chains.energies[row] - energy) adopt(chains, next, row);
  });
}

/** Chains whose mode has no mass to speak of, by its depth and their step, restart from others. */
function cull(size: number, chains: Chains, margin: number, random: Random): void {
  const scores = chains.energies.map((energy, row) => energy - size * Math.log(chains.steps[row]));
  const limit = Math.min(...scores.filter(Number.isFinite)) + margin;
  const kept = [...scores.keys()].filter((row) => scores[row] <= limit);
  scores.forEach((score, row) => {
    if (score <= limit && Number.isFinite(score)) return;
    const from = kept[random.integer(kept.length)];
    adopt(chains, chains, row, from);
    chains.steps[row] = chains.steps[from];
  });
}

/** Each axis's scale, from how its slope changed as the chains moved. That holds far from equilibrium too. */
function rescaled(frame: Frame, before: Chains, after: Chains): Frame {
  const size = frame.scales.length, count = after.energies.length;
  const factors = frame.scales.map((_, i) => {
    const ratios = new Float64Array(count).map((_, row) => {
      const at = row * size + i;
      return (after.points[at] - before.points[at]) / (after.gradients[at] - before.gradients[at]);
    }).map(Math.abs).filter((ratio) => ratio > 0);
    return ratios.length > 0 ? Math.sqrt(median(ratios)) : 1;
  });
  // A slope that never changes says only that the scale is no smaller than the moves.
  const step = median(after.steps);
  return {
    ...frame,
    scales: frame.scales.map((scale, i) =>
      scale * Math.min(factors[i], factors[i] < Infinity ? 1e4 * step : 2 * step)
    ),
  };
}

/** Stretches the metric along the directions in which chains went furthest. Its volume stays. */
function reshaped(frame: Frame, before: Chains, after: Chains): Frame {
  const size = frame.scales.length, count = after.energies.length, scatter = new OuterSum(size);
  for (let start = 0; start < after.points.length; start += size) {
    const moved = frame.scales.map((_, i) => after.points[start + i] - before.points[start + i]);
    const squares = moved.reduce((sum, x) => sum + x * x, 0);
    if (squares > 0) scatter.add(moved, size / squares / count);
  }
  const doubt = Math.max(0.02, 4 * size / count);
  const change = cholesky(
    scatter.matrix().map((row, i) => row.map((x, j) => x + (i === j ? doubt : 0))),
  );
  const gain = Math.exp(-change.reduce((sum, row, i) => sum + Math.log(row[i]), 0) / size);
  const factor = new Float64Array(size * size).map((_, at) => {
    const i = Math.floor(at / size), j = at % size;
    let sum = 0;
    for (let k = j; k <= i; k++) sum += (frame.factor?.[i * size + k] ?? +(i === k)) * change[k][j];
    return gain * sum;
  });
  return { ...frame, factor };
}

/** Takes about `evaluations` energies, or the few thousand that it cannot do without. */
export function explore(target: Target, evaluations: number, random: Random): Float64Array {
  const { size } = target;
  const count = Math.max(
    FEWEST_CHAINS,
    Math.min(MOST_CHAINS, Math.floor(evaluations / CHAIN_COST)),
  );
  let frame = roundFrame(size, 1);
  target.widest?.forEach((most, i) => frame.scales[i] = Math.min(1, most / target.spread));
  const first = startingPoints(target, frame, count, random);
  if (target.name === "formula") sink(target, first);
  let chains = startChains(
    seenFrom(frame, target).evaluate,
    toFrame(frame, first),
    0.1 * target.spread,
  );
  cull(0, chains, Infinity, random);
  const wander = (falling: boolean, visit = () => {}) => {
    const { evaluate } = seenFrom(frame, target), before = structuredClone(chains);
    for (let move = 0; move < MOVES; move++) {
      advance(target, evaluate, chains, { leaps: LEAPS, falling }, random);
      jump(target, frame, chains, random);
      visit();
    }
    return before;
  };
  const reframe = (next: Frame, steps = chains.steps) => {
    const points = toFrame(next, fromFrame(frame, chains.points));
    chains = { ...startChains(seenFrom(frame = next, target).evaluate, points, 0), steps };
  };

  for (let round = 0, calm = 0; round < MOST_FALLS && calm < 3; round++) {
    const before = wander(true),
      moved = chains.energies.filter((energy, row) => energy !== before.energies[row]);
    const falling = chains.energies.filter((energy, row) =>
      energy < before.energies[row] - 10 - size
    );
    if (moved.length < count / 2) continue;
    calm = falling.length < count / 10 ? calm + 1 : 0;
    const next = rescaled(frame, before, chains);
    const least = Math.min(...next.scales.map((scale, i) => scale / frame.scales[i]));
    reframe(next, chains.steps.map((step) => Math.min(1, step / least)));
  }
  for (let round = 0; round < WANDERS; round++) {
    const before = wander(round < WANDERS / 2);
    reframe(reshaped(frame, before, chains));
    if (round >= WANDERS / 2) cull(size, chains, 30 + 2 * size, random);
  }
  const samples = new Float64Array(KEPT_ROUNDS * MOVES * count * size);
  for (let at = 0; at < samples.length;) {
    wander(false, () => {
      samples.set(fromFrame(frame, chains.points), at);
      at += count * size;
    });
  }
  return samples;
}
