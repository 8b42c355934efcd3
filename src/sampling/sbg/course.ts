/**
 * Fits the flow by maximum likelihood to samples, which may be biased. Tuning then removes the bias:
 * chains take the flow's draws by Metropolis' rule and make local moves, and the flow learns from
 * them in turn (Gabrié, Rotskoff and Vanden-Eijnden 2022).
 */
import { Trainee } from "../../learning/layers/trainee.ts";
import { Weights } from "../../learning/layers/weights.ts";
import { Workspace } from "../../learning/layers/workspace.ts";
import { rateAt } from "../../learning/schedule.ts";
import { twoSidedTail } from "../../numeric/distributions.ts";
import { clamp, largest } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { pickRows, Tensor } from "../../numeric/tensor.ts";
import { anneal } from "../anneal.ts";
import { sortedColumn } from "../frame.ts";
import { freed, uncentred } from "../free_centre.ts";
import { scramble } from "../symmetries.ts";
import { drawNoise, type Target } from "../targets/target.ts";
import { adopt, advance, startChains, twisted } from "../training/chains.ts";
import { type Course, descent, type Lesson, type Stage } from "../training/course.ts";
import { Buffer } from "../training/replay/buffer.ts";
import { summarize } from "../weights/resample.ts";
import { Autoregression } from "./autoregression.ts";
import { annealingFrom, generators, weighed } from "./generator.ts";
import { fitMixture } from "./mixture.ts";

const BATCH = 256, ROUND = 32, PEAK_RATE = 2e-3, MOST_CHAINS = 2048, MOST_EPOCHS = 20;
const MOST_FITTED = 2000, FEW_COMPONENTS = 3, LEAPS = 6, SCOUT_MOVES = 4;

/** Many where there are few coordinates, or where this one's samples are far from normal. */
function componentsFor({ size, particles }: Target, sorted: Float64Array): number {
  if (size <= 4) return 48;
  if (particles) return 6;
  const at = (level: number) => sorted[Math.floor(level * sorted.length)];
  const middle = (at(0.9) + at(0.1)) / 2, deviation = (at(0.9) - at(0.1)) / 2.563;
  const gap = sorted.reduce((most, x, i) => {
    const tail = twoSidedTail((x - middle) / deviation) / 2;
    return Math.max(most, Math.abs((x < middle ? tail : 1 - tail) - (i + 0.5) / sorted.length));
  }, 0);
  return gap > 0.06 ? 16 : size <= 12 ? 8 : FEW_COMPONENTS;
}

export function generatorCourse(
  { settings, target, frame, modules, examples, random }: Lesson,
): Course {
  const { size } = target, space = { size }, evaluate = freed(frame, target);
  const someExamples = (count: number, random: Random) => {
    const picks = new Int32Array(count).map(() => random.integer(examples.length / size));
    const points = pickRows(examples, size, picks);
    scramble(target, points, random);
    return uncentred(target, points, random);
  };
  const fitted = someExamples(MOST_FITTED, random);
  const columns = Array.from({ length: size }, (_, i) => sortedColumn(fitted, size, i));
  const components = columns.map((sorted) => componentsFor(target, sorted));
  const anchors = Float64Array.from(
    columns.flatMap((sorted, i) => [...fitMixture(sorted, components[i])]),
  );
  const architecture = { width: settings.width, depth: settings.depth, components };
  const weights = new Weights(new Workspace(modules.layers), random);
  const flow = new Autoregression(weights, architecture, anchors), trainee = new Trainee(weights);

  // A costly energy gets fewer chains and no local moves, so that it takes about as long as the network.
  const pass = generators.work({ ...target, work: 0 }, architecture, 1);
  const affordable = ROUND * BATCH * pass / (target.work + pass / 8);
  const count = 64 * clamp(Math.floor(affordable / 128), 2, MOST_CHAINS / 64);
  const moves = Math.min(4, Math.floor((affordable / count - 1) / LEAPS));
  const chains = startChains(evaluate, someExamples(count, random), 0.2);
  const buffer = new Buffer(size, Math.max(16 * count, 2 ** 14));
  /** Running estimates, from the flow's own draws: log Z, and the ESS as a fraction. */
  const standing = Float64Array.of(NaN, 0);

  /** A molecule's rare wells hold too few chains to be learned. Points that are put there pull only while the flow has too little. */
  function scout(random: Random): void {
    const points = twisted(target, frame, chains.points.subarray(0, count / 4 * size), random);
    const scouts = startChains(evaluate, points, 0.1), highest = largest(chains.energies);
    for (let move = 0; move < SCOUT_MOVES; move++) {
      advance(space, evaluate, scouts, { leaps: LEAPS }, random);
    }
    buffer.add({
      points,
      energies: scouts.energies.map((energy) => energy < highest ? energy : Infinity),
    });
  }

  function refresh(random: Random): void {
    const { points, logDensities } = flow.fromNoise(drawNoise(space, count, random));
    const drawn = { points, ...evaluate(points) },
      logWeights = weighed(drawn.energies, logDensities);
    scramble(target, chains.points, random);
    if (target.particles) chains.gradients.set(evaluate(chains.points).gradients);
    weighed(chains.energies, flow.logDensities(chains.points)).forEach((own, row) => {
      if (!(Math.log(random.uniform()) >= logWeights[row] - own)) adopt(chains, drawn, row);
    });
    for (let move = 0; move < moves; move++) {
      advance(space, evaluate, chains, { leaps: LEAPS }, random);
    }
    buffer.add(chains);
    if (target.jumps?.length) scout(random);
    const { logMean, essFraction } = summarize(logWeights);
    if (essFraction > 0) standing[0] = standing[0] + 0.2 * (logMean - standing[0]) || logMean;
    standing[1] += 0.2 * (essFraction - standing[1]);
  }

  const epochs = MOST_EPOCHS * (target.particles ?? 1);
  const likelihood = descent(
    "Likelihood",
    Math.min(settings.updates, Math.ceil(epochs * examples.length / size / BATCH)),
    { peakRate: PEAK_RATE, roundLength: ROUND },
    (rate, random) => {
      let loss = 0;
      flow.pull(someExamples(BATCH, random), (logDensity) => (loss -= logDensity, -1 / BATCH));
      trainee.update(rate);
      return loss / BATCH;
    },
  );
  const tuning: Stage = {
    name: "Tuning",
    updates: settings.tuning,
    share: 5,
    roundLength: ROUND,
    round(first, end, total, random) {
      refresh(random);
      // Near the target, each point pulls by log(w / Z), which uses its energy and has no noise at the optimum.
      const trust = Math.min(0.95, Math.sqrt(standing[1]));
      for (let update = first; update < end; update++) {
        const { points, energies } = buffer.evenly(BATCH, random);
        flow.pull(points, (logDensity, row) => {
          const excess = clamp(-energies[row] - logDensity - standing[0], -2, 3) || 0;
          return -(1 - trust + trust * excess) / BATCH;
        });
        trainee.update(rateAt(update, { steps: total, peakRate: PEAK_RATE }));
      }
      return { name: "ESS", value: standing[1] };
    },
  };
  return {
    architecture,
    stages: [likelihood, tuning],
    state: [standing, ...trainee.state, ...Object.values(chains), ...buffer.state],
    stepCounts: [1, 2, 4, 8, 16, 32, 64, 128],
    enough: 0.3,
    tensors(random) {
      const served = new Autoregression(
        new Weights(weights.device, weights.tensors()),
        architecture,
        anchors,
      );
      const { points } = served.fromNoise(drawNoise(space, Math.min(count, 256), random));
      const { transport, ...mover } = annealingFrom(served, target, evaluate);
      const { plan } = anneal(space, transport, points, { ...mover, moves: 4 }, random);
      const pilot = Float64Array.from(plan.flatMap(({ power, step }) => [power, step]));
      return new Map([
        ...weights.tensors(),
        ["anchors", new Tensor([anchors.length / 3, 3], anchors)],
        ["annealing", new Tensor([plan.length, 2], pilot)],
      ]);
    },
  };
}
