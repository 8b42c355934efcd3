/** What an effective sample costs, with a flow and with two SMC samplers. */
import { fileURLToPath } from "node:url";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { denoServices } from "../../src/hosts/deno/services.ts";
import { Random } from "../../src/numeric/random.ts";
import { samples, type SamplingEngine } from "../../src/sampling/mod.ts";
import { type FlowModel, stepOperations } from "../../src/sampling/flow/model.ts";
import { fortyMeans, gridMeans } from "../../src/sampling/targets/mixtures.ts";
import type { Target } from "../../src/sampling/targets/target.ts";
import { temper } from "../../src/sampling/tempering.ts";
import { figure, medianTimes, section } from "../measure.ts";
import { type Draws, effectiveSizer } from "./effective.ts";

const COUNT = 2048, TRUE_COUNT = 200_000;

/** The peer's step sizes bracket the best for each target. */
const CASES = [
  {
    model: "gmm40-osds",
    steps: 1,
    runs: 96,
    stepSizes: [0.5, 1.5],
    means: fortyMeans(),
    deviation: Math.log1p(Math.E),
  },
  { model: "gmm40-osds", steps: 4, runs: 96 },
  {
    model: "gmm25-osds",
    steps: 4,
    runs: 48,
    stepSizes: [0.25, 0.7],
    means: gridMeans(),
    deviation: Math.sqrt(0.3),
  },
  { model: "funnel10-osds", steps: 4, runs: 12, stepSizes: [0.1, 0.4] },
  { model: "manywell5-osds", steps: 4, runs: 24, stepSizes: [0.1, 0.2] },
  { model: "dw4-falcon", steps: 8, runs: 24, stepSizes: [0.06, 0.13] },
  { model: "manywell32-falcon", steps: 8, runs: 6, stepSizes: [0.1, 0.2] },
];

interface Trial {
  seconds: number;
  runs: Draws[];
}

async function trial(runs: number, draw: (seed: number) => Draws | Promise<Draws>): Promise<Trial> {
  await draw(runs);
  const began = performance.now(), drawn = [];
  for (let seed = 0; seed < runs; seed++) drawn.push(await draw(seed));
  return { seconds: (performance.now() - began) / 1000 / runs, runs: drawn };
}

async function flowDraws(
  engine: SamplingEngine,
  model: string,
  steps: number,
  count: number,
  seed: number,
) {
  const reply = await samples(engine, { model, steps, count, seed });
  return { ...reply.diagnostics, samples: reply.samples.data, logWeights: reply.logWeights.data };
}

/** From plain importance sampling up to many moves. The pilot that tunes each is not counted. */
async function ownSmc(target: Target, runs: number) {
  const trials = [];
  for (const moves of [0, 1, 3, 10, 30]) {
    const { plan } = temper(
      target,
      COUNT,
      { moves: 10, stages: moves ? undefined : 1 },
      new Random(1e6),
    );
    const timed = await trial(
      runs,
      (seed) => temper(target, COUNT, { moves, plan }, new Random(seed)),
    );
    trials.push({ ...timed, evaluations: COUNT * (1 + moves * plan.length) });
  }
  return trials;
}

async function blackjax(problem: object): Promise<{ version: string; trials: Trial[] }> {
  const args = [fileURLToPath(new URL("blackjax_smc.py", import.meta.url))];
  try {
    const child = new Deno.Command("python3", { args, stdin: "piped", stdout: "piped" }).spawn();
    await new Blob([JSON.stringify(problem)]).stream().pipeTo(child.stdin);
    const { version, settings } = await new Response(child.stdout).json();
    type Run = { samples: number[]; weights: number[] };
    const trials = settings.map(({ seconds, runs }: { seconds: number; runs: Run[] }) => ({
      seconds,
      runs: runs.map(({ samples, weights }) => ({
        samples: Float64Array.from(samples),
        logWeights: Float64Array.from(weights, Math.log),
      })),
    }));
    return { version, trials };
  } catch (cause) {
    throw new Error("This needs a python3 with blackjax, from PyPI.", { cause });
  }
}

/** A product of the shape that the kernel is fastest at. Returns its work, and its operations. */
function peakProduct(): [() => void, number] {
  const memory = new WebAssembly.Memory({ initial: 4 }), side = 64, repeats = 10_000;
  const { matmul } = new WebAssembly.Instance(kernelModule("tensor"), { env: { memory } }).exports;
  new Float32Array(memory.buffer).fill(0.5);
  const run = () => {
    for (let i = 0; i < repeats; i++) {
      (matmul as (...words: number[]) => void)(1024, 66_000, 132_000, 1, side, side, side / 2, 1);
    }
  };
  return [run, repeats * side ** 3];
}

export async function samplerCost(): Promise<string> {
  using services = denoServices({ threads: 0 });
  const engine = services.sampling, [product, productOperations] = peakProduct(), rows = [];
  let peers = { size: (_: Draws[]) => NaN, evaluations: NaN, smc: NaN, outside: NaN, version: "" };
  for (const { model, steps, runs, ...peerSettings } of CASES) {
    const sampler = await engine.sampler(model), { target } = sampler;
    if (peerSettings.stepSizes) {
      const truth = target.draw
        ? {
          samples: target.draw(TRUE_COUNT, new Random(1)),
          logWeights: new Float64Array(TRUE_COUNT),
        }
        : await flowDraws(engine, model, steps, TRUE_COUNT, 1e6);
      const size = effectiveSizer(target, truth),
        rate = ({ seconds, runs }: Trial) => size(runs) / seconds;
      const own = await ownSmc(target, runs), { spread } = target;
      const { version, trials } = await blackjax({
        ...peerSettings,
        target: target.name,
        size: target.size,
        spread,
        count: COUNT,
        runs,
      });
      const evaluations = Math.min(...own.map((each) => each.evaluations / size(each.runs)));
      peers = {
        size,
        evaluations,
        smc: Math.max(...own.map(rate)),
        outside: Math.max(...trials.map(rate)),
        version,
      };
    }
    const ours = await trial(runs, (seed) => flowDraws(engine, model, steps, COUNT, seed)),
      worth = peers.size(ours.runs);
    const long = await trial(1, (seed) => flowDraws(engine, model, 128, COUNT, seed));
    const kish = ({ seconds, runs }: Trial) => (runs[0] as Draws & { ess: number }).ess / seconds;
    const [serving, peak] = await medianTimes(
      5,
      () => flowDraws(engine, model, steps, 10_000, 1),
      product,
    );
    const operations = 10_000 * steps *
      stepOperations(sampler.target, (sampler.model as FlowModel).architecture);
    rows.push([
      model,
      steps,
      figure(serving),
      ...[worth / ours.seconds, peers.smc, peers.outside].map((rate) =>
        Number(rate.toPrecision(2)).toLocaleString("en-US")
      ),
      ...[
        COUNT / worth,
        peers.evaluations,
        peers.evaluations * worth / COUNT,
        kish(ours) / kish(long),
      ].map(figure),
      (operations / serving / (productOperations / peak)).toFixed(2),
    ]);
  }
  return section(
    "The cost of a sample",
    `One core, and runs of ${COUNT} draws. So that resampling cannot flatter it, a run's effective size is the number of exact draws that would estimate as well ` +
      "the chances of passing the 20%, 50% and 80% points of the energy and of each coordinate (for dw4, each sorted distance). It is known to about 15%. " +
      "Our SMC is at the best of plain importance sampling and 1 to 30 Langevin moves a stage, with its tuning not counted. " +
      `BlackJAX ${peers.version} is its adaptive tempered SMC at the best of four settings of HMC, with its compilation not counted. Training is not counted either. ` +
      "The gain over 128 steps of the same network is in time for an effective sample, by the weights. " +
      "The last column is the rate of a whole request's matrix operations, as a share of the matrix kernel's peak in the same run.",
    [
      [
        "Model",
        "Steps",
        "ms for 10,000",
        "Effective a second",
        "Our SMC",
        "BlackJAX",
        "Energies for one",
        "Our SMC",
        "Times fewer",
        "Gain over 128 steps",
        "Share of peak",
      ],
      ...rows,
    ],
  );
}
