/** Samplers of identical particles, and the cost of HollowFlow's divergence. */
import { samplingModules } from "../../src/hosts/package_files.ts";
import { Weights } from "../../src/learning/layers/weights.ts";
import { Workspace } from "../../src/learning/layers/workspace.ts";
import { Random } from "../../src/numeric/random.ts";
import { HollowField } from "../../src/sampling/hollow/field.ts";
import { drawNoise, type Target } from "../../src/sampling/targets/target.ts";
import { figure, medianTimes, section } from "../measure.ts";
import { fullTrace } from "./full_trace.ts";
import {
  dataArray,
  drawn,
  essCell,
  logZCell,
  trained,
  weightedMean,
  weightsOf,
  withError,
} from "./trained.ts";

const BINS = 200;
const RUNS = 8, STAGES = 128;
const CASES: [model: string, count: number][] = [["dw4-vgs", 50_000], ["dw4-hollowflow", 20_000], [
  "dw4-falcon",
  50_000,
]];

function distancesOf({ size, particles = 1 }: Target, points: Float64Array): Float64Array {
  const axes = size / particles, distances = [];
  for (let start = 0; start < points.length; start += size) {
    for (let a = start; a < start + size; a += axes) {
      for (let b = start; b < a; b += axes) {
        distances.push(
          Math.hypot(...points.subarray(a, a + axes).map((x, i) => x - points[b + i])),
        );
      }
    }
  }
  return Float64Array.from(distances);
}

/** Half the L1 gap between histograms over the reference's range. What falls outside it is all a miss. */
function totalVariation(values: Float64Array, reference: Float64Array): number {
  const sorted = reference.toSorted(), low = sorted[0], width = (sorted.at(-1)! - low) * 1.000001;
  const gaps = new Float64Array(BINS + 1);
  for (const [sign, own] of [[1, values], [-1, reference]] as const) {
    for (const x of own) {
      const bin = Math.floor((x - low) / width * BINS);
      gaps[bin >= 0 && bin < BINS ? bin : BINS] += sign / own.length;
    }
  }
  return gaps.reduce((sum, gap) => sum + Math.abs(gap), 0) / 2;
}

export async function particleRow(path: string, count: number, request?: object) {
  const reply = await drawn(path, count, request),
    { target } = reply.sampler,
    points = reply.samples.data;
  const reference = dataArray("particles/dw4_test_vgs.npy"), { energies } = target.evaluate(points);
  const { mean, error } = weightedMean(weightsOf(reply), (row) => energies[row]);
  return [
    reply.steps,
    essCell(reply),
    logZCell(reply),
    withError(mean, error, 2),
    totalVariation(distancesOf(target, points), distancesOf(target, reference)).toFixed(3),
    totalVariation(energies, target.evaluate(reference).energies).toFixed(3),
    figure(reply.diagnostics.ess / reply.seconds),
  ];
}

/** Resampling makes draws dependent, so the errors come from separate runs. */
export async function cluster(): Promise<string> {
  const { card, draw } = await trained(
    "lj13-sbg",
    "--target",
    "lj13",
    "--method",
    "sbg",
    "--minutes",
    1,
    "--width",
    32,
  );
  const logZs = new Float64Array(RUNS), energies = new Float64Array(RUNS);
  let reliable = 0, seconds = 0;
  for (let run = 0; run < RUNS; run++) {
    const reply = await draw(1024, { seed: 2 + run, refine: { stages: STAGES } });
    const own = reply.sampler.target.evaluate(reply.samples.data).energies;
    energies[run] = weightedMean(weightsOf(reply), (row) => own[row]).mean;
    logZs[run] = reply.diagnostics.logZ;
    reliable += +reply.diagnostics.reliable, seconds += reply.seconds / RUNS;
  }
  const cells = [energies, logZs].map((values) => {
    const { mean, error } = weightedMean(values.map(() => 1 / RUNS), (run) => values[run]);
    return withError(mean, error * Math.sqrt(RUNS / (RUNS - 1)), 2);
  });
  return section(
    "LJ-13",
    `SBG after a minute's training, in ${RUNS} runs of 1,024 draws through ${STAGES} stages of SMC. The published samples' mean energy is -43.1.`,
    [["Mean energy", "log Z", "Reliable runs", "Seconds a run", "Reliable without SMC"], [
      ...cells,
      reliable,
      figure(seconds),
      card.reliable ? "yes" : "no",
    ]],
  );
}

export async function divergences(): Promise<string> {
  const rows = [], random = new Random(1);
  for (const particles of [4, 13, 55]) {
    const space = { size: 3 * particles, particles }, point = drawNoise(space, 1, random);
    const weights = new Weights(new Workspace(samplingModules().layers), random);
    const field = new HollowField(weights, {
      width: 32,
      depth: 2,
      neighbours: Math.min(7, particles - 1),
    }, space);
    for (const { value } of weights.variables.values()) {
      weights.device.view(value).forEach((x, i, all) => all[i] = x + 0.1 * random.normal());
    }
    const [own, full] = [
      () => field.flow(point, 0.5).divergences[0],
      () => fullTrace(field, point, 0.5),
    ];
    const [fast, slow] = await medianTimes(15, own, full);
    rows.push([
      particles,
      Math.abs(own() / full() - 1).toExponential(0),
      figure(fast),
      figure(slow / fast),
    ]);
  }
  return section(
    "HollowFlow's divergence",
    "One point in three dimensions, with up to seven neighbours and random weights. The peer is the trace of the whole Jacobian, by a reverse pass for each coordinate on the same kernels.",
    [["Particles", "Relative gap", "Milliseconds", "Times faster"], ...rows],
  );
}

export async function particles(): Promise<string> {
  const rows = [];
  for (const [model, count] of CASES) {
    rows.push([
      model,
      count,
      ...await particleRow(`${import.meta.dirname}/../../models/${model}`, count),
    ]);
  }
  return section(
    "DW-4",
    "Shipped models. The true mean energy is -22.54, and log Z 29.667. " +
      `Total variation is of unweighted draws against the published test set, in ${BINS} bins over its range. ` +
      "The paper of VGS has 0.053 for distances and 0.097 for energies.",
    [[
      "Model",
      "Draws",
      "Steps",
      "ESS fraction",
      "log Z",
      "Mean energy",
      "TV, distances",
      "TV, energies",
      "Effective draws a second",
    ], ...rows],
  );
}
