/** How good each shipped sampler's raw weights are. */
import { denoServices } from "../../src/hosts/deno/services.ts";
import { type SampleReply, samples } from "../../src/sampling/mod.ts";
import { median, section } from "../measure.ts";
import { MODES, modeShares } from "./modes.ts";

const COUNT = 100_000, SEEDS = 20;

const CASES: [model: string, steps: number, paper?: string][] = [
  ["gmm40-osds", 1, "0.05"],
  ["gmm40-osds", 4, "0.41"],
  ["gmm40-osds", 8, "0.36"],
  ["gmm40-falcon", 1],
  ["gmm40-falcon", 4],
  ["gmm40-falcon", 8],
  ...["gmm25", "funnel10", "manywell5"].flatMap((target) =>
    ["osds", "falcon"].map((method): [string, number] => [`${target}-${method}`, 4])
  ),
  ["dw4-falcon", 8],
  ["manywell32-falcon", 8],
];

const mean = (values: number[]) => values.reduce((a, b) => a + b) / values.length;

function standardError(values: number[]): number {
  const centre = mean(values);
  return Math.sqrt(mean(values.map((x) => (x - centre) ** 2)) / (values.length - 1));
}

export async function samplers(): Promise<string> {
  using services = denoServices();
  const rows = [];
  for (const [model, steps, paper = ""] of CASES) {
    const { target } = await services.sampling.sampler(model),
      modes = MODES[target.name],
      runs: (SampleReply["diagnostics"] & { gap: number; means: number[] })[] = [];
    for (let seed = 1; seed <= SEEDS; seed++) {
      const reply = await samples(services.sampling, { model, steps, seed, count: COUNT });
      const points = reply.samples.data,
        logWeights = reply.logWeights.data,
        { logZ } = reply.diagnostics;
      const means = modes ? [...modeShares(modes, points, logWeights, logZ)] : [
        target.evaluate(points).energies.reduce(
          (sum, energy, i) => sum + energy * Math.exp(logWeights[i] - logZ) / COUNT,
          0,
        ),
      ];
      runs.push({ ...reply.diagnostics, gap: logZ - target.logZ!, means });
    }
    const column = (k: number) => runs.map(({ means }) => means[k]);
    const worst = modes?.masses.map((mass, k) => Math.abs(mean(column(k)) / mass - 1));
    rows.push([
      model,
      steps,
      median(runs.map(({ essFraction }) => essFraction)).toFixed(3),
      paper,
      Math.max(...runs.map(({ gap }) => Math.abs(gap))).toFixed(4),
      mean(runs.map(({ logZStandardError }) => logZStandardError)).toFixed(4),
      runs.filter(({ gap, logZStandardError }) => Math.abs(gap) < 3 * logZStandardError).length,
      runs.filter(({ reliable }) => reliable).length,
      median(runs.map(({ paretoK }) => paretoK)).toFixed(2),
      mean(runs.map(({ foldedShare }) => foldedShare)).toExponential(0).replace("0e+0", "0"),
      worst
        ? `${(100 * Math.max(...worst)).toFixed(1)}%`
        : `energy ${mean(column(0)).toFixed(3)} ± ${standardError(column(0)).toFixed(3)}`,
    ]);
  }
  return section(
    "Samplers",
    `${SEEDS} seeds of 100,000 draws, with raw weights and no refinement. ESS and Pareto k are medians, and the paper's ESS is that of Jutras-Dubé et al. ` +
      "Covered counts the seeds whose log Z is within three of its stated standard errors of the truth. " +
      "For dw4 that is by quadrature, which gives a mean energy of -22.5415. " +
      "The last column is the largest relative error in a mode's weighted mass, over all the seeds together. " +
      "For the funnel the modes are its tails beyond two and three standard deviations, and for manywell32 the sign patterns of each four wells.",
    [
      [
        "Model",
        "Steps",
        "ESS fraction",
        "Paper",
        "Worst log Z error",
        "Stated error",
        "Covered",
        "Reliable",
        "Pareto k",
        "Folded",
        "Modes",
      ],
      ...rows,
    ],
  );
}
