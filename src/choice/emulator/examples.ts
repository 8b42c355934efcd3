/**
 * Training examples. Each is one alternative of a random problem, with a random direction in its
 * utilities and covariance. Its label is what corrected EP misses, by high-precision GHK, in the
 * log probability and in its derivative along that direction.
 */
import type { Random } from "../../numeric/random.ts";
import { sizeOf, Tensor } from "../../numeric/tensor.ts";
import { chunkOfScenarios } from "../accuracy.ts";
import { drawChoice, drawErrors, type Scenario, STANDARD_DESIGNS, wideDesign } from "../designs.ts";
import { planDraws } from "../draws.ts";
import { type Batch, type ChoiceKernel, type Range, variableCount } from "../kernel.ts";
import { PAIR_FEATURES, RIVAL_FEATURES, type TrainedFamily } from "./model.ts";

export const TRAINED_RANGES: Record<TrainedFamily, Range> = {
  normal: { alternatives: 50, gap: 30, correlation: 0.999 },
  gumbel: { alternatives: 20, gap: 20, correlation: 0.999 },
};
export const LABEL_DRAWS = 4096, LARGEST_MINIBATCH = 512;

/** The first axis is the value and then the tangent. */
export type Stacked = Tensor<Float32Array>;

/** A minibatch of problems with equally many rivals. See kernels/wasm/choice/emulator_inputs.ts. */
export interface Examples {
  rivals: Stacked;
  gates: Stacked;
  mass: Stacked;
  damping: Stacked;
  pooling: Stacked;
  /** For each pair: its coupling, correlation and closeness. */
  pairs: Stacked;
  labels: Stacked;
}

/** Problems, and the direction in which each is differentiated. */
export interface Problems {
  batch: Batch & { errors: { family: TrainedFamily } };
  direction: { utilities: Float64Array; covariance: Float64Array };
}

function drawProblem(
  kernel: ChoiceKernel,
  K: number,
  random: Random,
  range: Range,
): { scenario: Scenario; chosen: number } {
  const standard = Object.values(STANDARD_DESIGNS);
  for (;;) {
    const scenario =
      (random.uniform() < 0.35 ? standard[random.integer(standard.length)] : wideDesign)(K, random);
    // A likelihood far from its maximum is full of unlikely choices.
    const stretch = random.uniform() < 0.04 ? random.logUniform(1, 10) : 1;
    const noise = random.uniform() < 0.25 ? stretch * random.logUniform(1, 5) : stretch;
    scenario.utilities = scenario.utilities.map((utility) => stretch * utility);
    const chosen = drawChoice(scenario, random, noise);
    const { degenerateRow, outsideRow } = kernel.run({
      ...chunkOfScenarios([scenario], { method: "ep" }),
      chosen: Uint8Array.of(chosen),
      range,
    });
    if (degenerateRow === undefined && outsideRow === undefined) return { scenario, chosen };
  }
}

export function drawProblems(
  kernel: ChoiceKernel,
  K: number,
  count: number,
  random: Random,
  family: TrainedFamily = "normal",
): Problems {
  const drawn = Array.from(
    { length: count },
    () => drawProblem(kernel, K, random, TRAINED_RANGES[family]),
  );
  const direction = {
    utilities: new Float64Array(count * K),
    covariance: new Float64Array(count * K * K),
  };
  drawn.forEach(({ scenario }, row) => {
    // Built from the problem's own errors, a direction is in scale with even its narrowest axis.
    const [move, a, b] = [0, 1, 2].map(() => drawErrors(scenario, random));
    for (let i = 0; i < K; i++) {
      direction.utilities[row * K + i] = 0.5 * move[i] + 0.15 * random.normal();
      for (let j = 0; j < K; j++) {
        direction.covariance[(row * K + i) * K + j] = (a[i] * b[j] + a[j] * b[i]) /
          Math.sqrt(4 * K);
      }
    }
  });
  const batch = {
    ...chunkOfScenarios(drawn.map(({ scenario }) => scenario), { method: "ep" }),
    errors: { family },
    chosen: Uint8Array.from(drawn, ({ chosen }) => chosen),
  };
  return { batch, direction };
}

/** Each problem's log probability, and then each one's derivative along its direction. */
export function valuesAndTangents(
  kernel: ChoiceKernel,
  { batch, direction }: Problems,
  solver: Batch["solver"],
): Float64Array {
  const K = batch.alternatives, result = kernel.run({ ...batch, solver, gradient: true });
  const count = result.logProbabilities.length, out = new Float64Array(2 * count);
  out.set(result.logProbabilities);
  result.utilitiesGradient.forEach((slope, i) =>
    out[count + Math.floor(i / K)] += slope * direction.utilities[i]
  );
  result.covarianceGradient.forEach((slope, i) =>
    out[count + Math.floor(i / K / K)] += slope * direction.covariance[i]
  );
  return out;
}

/** The slow part of making examples. Each minibatch has its own draws, so their errors cancel. */
export function label(kernel: ChoiceKernel, problems: Problems, seed: number): Float32Array {
  const draws = planDraws(LABEL_DRAWS, seed);
  const truth = valuesAndTangents(kernel, problems, { method: "sortedGhk", draws });
  const base = valuesAndTangents(kernel, problems, { method: "ep" });
  return Float32Array.from(truth, (value, i) => value - base[i]);
}

/** The network's inputs come from the serving kernel, and their tangents from its differences. */
export function toExamples(
  kernel: ChoiceKernel,
  { batch, direction }: Problems,
  labels: Float32Array,
): Examples {
  const d = variableCount(batch.errors.family, batch.alternatives),
    count = labels.length / 2,
    h = 1e-6;
  const size = d * (RIVAL_FEATURES + 4 + (1 + PAIR_FEATURES) * d);
  const [ahead, behind] = [h, -h].map((step) =>
    kernel.run({
      ...batch,
      solver: { method: "features", count: size },
      utilities: direction.utilities.map((move, i) => batch.utilities[i] + step * move),
      covariance: direction.covariance.map((move, i) => batch.covariance[i] + step * move),
    }).features
  );
  /** Entry `i` of each problem's part of the tensor is its input number `source(i)`. */
  const gather = (shape: number[], source: (i: number) => number): Stacked => {
    const length = sizeOf(shape), data = new Float32Array(2 * count * length);
    for (let i = 0; i < length; i++) {
      for (let row = 0, at = source(i); row < count; row++, at += size) {
        data[row * length + i] = (ahead[at] + behind[at]) / 2;
        data[(count + row) * length + i] = (ahead[at] - behind[at]) / (2 * h);
      }
    }
    return new Tensor([2, count, ...shape], data);
  };
  const [gates, mass, damping, pooling] = [0, 1, 2, 3].map((k) =>
    gather([d, 1], (i) => (RIVAL_FEATURES + k) * d + i)
  );
  const width = 1 + PAIR_FEATURES;
  return {
    rivals: gather([d, RIVAL_FEATURES], (i) => i),
    gates,
    mass,
    damping,
    pooling,
    pairs: gather(
      [d, d, width],
      (i) => (RIVAL_FEATURES + 4 + (i % width) * d) * d + Math.floor(i / width),
    ),
    labels: new Tensor([2, count], labels),
  };
}

/** Most minibatches have up to ten alternatives. */
export function drawAlternatives(random: Random, family: TrainedFamily): number {
  return random.uniform() < 0.7
    ? 3 + random.categorical([1, 1, 3, 2, 2, 2, 2, 3])
    : Math.floor(random.logUniform(11, TRAINED_RANGES[family].alternatives + 1));
}

/** Sized so that all minibatches take about equally long to train on. */
export function minibatchSize(K: number, family: TrainedFamily = "normal"): number {
  const size = variableCount(family, K) + 1;
  return Math.min(LARGEST_MINIBATCH, 2 * Math.ceil(60000 / (size * (size + 15))));
}
