import { chunkOfScenarios } from "../src/choice/accuracy.ts";
import { STANDARD_DESIGNS } from "../src/choice/designs.ts";
import { type ErrorDistribution, logLikelihood, probabilities } from "../src/choice/mod.ts";
import { denoServices } from "../src/hosts/deno/services.ts";
import { Random } from "../src/numeric/random.ts";
import { Tensor } from "../src/numeric/tensor.ts";
import { simulatedChoices } from "./data.ts";
import { figure, median, medianTimes, section } from "./measure.ts";
import { ChoiceSimulator } from "./choice_simulator.ts";

const DISTRIBUTIONS: ErrorDistribution[] = [
  { family: "t", df: 1 },
  { family: "t", df: 3 },
  { family: "t", df: 10 },
  { family: "gumbel" },
];
const CASES = 40, SIMULATED = 4e6, TIMED_ROWS = 2000;

export async function families(): Promise<string> {
  using services = denoServices({ threads: 0 });
  const rows = [], designs = Object.values(STANDARD_DESIGNS);
  for (const errors of DISTRIBUTIONS) {
    for (const K of [3, 5, 10]) {
      const random = new Random(2026, K),
        simulation = new ChoiceSimulator(errors, K, SIMULATED, random);
      const cases: number[][] = [];
      for (let i = 0; i < CASES; i++) {
        const problem = chunkOfScenarios([designs[i % designs.length](K, random)], {
          method: "ep",
        });
        const request = {
          utilities: new Tensor([1, K], problem.utilities),
          covariance: new Tensor([K, K], problem.covariance),
          errors,
        };
        const shares = simulation.shares(
          [...problem.utilities],
          Array.from({ length: K }, (_, j) => [...problem.covariance.subarray(j * K, (j + 1) * K)]),
        );
        const all = await probabilities(services.choice, request);
        const each = await logLikelihood(services.choice, {
          ...request,
          utilities: new Tensor(
            [K, K],
            Float64Array.from({ length: K * K }, (_, j) => problem.utilities[j % K]),
          ),
          chosen: new Tensor([K], Int32Array.from(shares.keys())),
        });
        const error = (logs: ArrayLike<number>) =>
          Math.sqrt(
            shares.reduce((sum, p, j) => p ? sum + p * (logs[j] - Math.log(p)) ** 2 : sum, 0),
          );
        cases.push([
          error(all.logProbabilities.data),
          error(each.contributions.data),
          all.errorEstimate,
        ]);
      }
      const [all, each, estimates] = [0, 1, 2].map((column) => cases.map((row) => row[column]));
      const typical = (values: number[]) => Math.hypot(...values) / Math.sqrt(CASES);
      const request = { ...simulatedChoices(TIMED_ROWS, K), errors };
      const [time] = await medianTimes(5, () => logLikelihood(services.choice, request));
      rows.push([
        errors.df ? `t, df ${errors.df}` : "Gumbel",
        K,
        ...[
          typical(all),
          typical(each),
          Math.max(...all, ...each),
          Math.sqrt((K - 1) / SIMULATED),
          median(estimates),
        ]
          .map((value) => value.toExponential(1)),
        figure(time / TIMED_ROWS * 1e3),
      ]);
    }
  }
  return section(
    "Other errors",
    `\`auto\` on both routes, against the shares of ${
      SIMULATED.toLocaleString("en-US")
    } simulated choices, on ` +
      `${CASES} fresh problems from the standard designs. The error is that of the accuracy table, and ` +
      "includes the simulation's own noise, which is what an exact answer would show. The time is " +
      "for one row of a log-likelihood with its gradient, on one thread, with a shared covariance.",
    [
      [
        "Errors",
        "K",
        "Probabilities",
        "Log-likelihood",
        "Worst case",
        "Noise",
        "Median `errorEstimate`",
        "µs a row",
      ],
      ...rows,
    ],
  );
}
