import { type Fit, fit, type FitSpec } from "../src/choice/estimation/mod.ts";
import { denoServices } from "../src/hosts/deno/services.ts";
import { Random } from "../src/numeric/random.ts";
import { section } from "./measure.ts";
import { simulate } from "./simulated_table.ts";

const ROWS = 10_000, REPLICATIONS = 30;

/** Huch and Keane's Tables 2 to 7, for their emulator on probit data: RMSE, and coverage. */
const PAPER = [
  ["dense", 3, "0.053 (0.009)", "0.94 (0.01)"],
  ["dense", 5, "0.084 (0.005)", "0.96 (0.01)"],
  ["dense", 10, "0.200 (0.011)", "0.95 (0.01)"],
  ["factor", 3, "0.038 (0.002)", "0.96 (0.01)"],
  ["factor", 5, "0.059 (0.003)", "0.95 (0.01)"],
  ["factor", 10, "0.082 (0.002)", "0.97 (0.01)"],
] as const;

interface Outcome {
  squaredError: number;
  covered: number;
  converged: boolean;
}

function outcomeOf({ coefficients, converged }: Fit, truth: Map<string, number>): Outcome {
  const misses = coefficients.map(({ name, estimate }) => Math.abs(estimate - truth.get(name)!));
  const covered = coefficients.filter(({ standardError }, c) =>
    misses[c] < 1.96 * (standardError ?? 0)
  );
  return {
    squaredError: Math.hypot(...misses) ** 2 / misses.length,
    covered: covered.length / misses.length,
    converged,
  };
}

function meanAndError(values: number[]): [mean: number, error: number] {
  const { length } = values, mean = values.reduce((a, b) => a + b) / length;
  return [
    mean,
    Math.hypot(...values.map((value) => value - mean)) / Math.sqrt(length * (length - 1)),
  ];
}

function summary(outcomes: Outcome[]): string[] {
  const [square, squareError] = meanAndError(outcomes.map(({ squaredError }) => squaredError)),
    rmse = Math.sqrt(square);
  const [coverage, coverageError] = meanAndError(outcomes.map(({ covered }) => covered));
  return [
    `${rmse.toFixed(3)} (${(squareError / (2 * rmse)).toFixed(3)})`,
    `${coverage.toFixed(3)} (${coverageError.toFixed(3)})`,
    `${outcomes.filter(({ converged }) => converged).length}`,
  ];
}

export async function simulation(): Promise<string> {
  using services = denoServices();
  const rows = [];
  for (const [design, K, ...paper] of PAPER) {
    const outcomes = new Map<string, Outcome[]>();
    for (let replication = 0; replication < REPLICATIONS; replication++) {
      const { table, spec, regularization, truth } = simulate(
        design,
        K,
        ROWS,
        new Random(2026, K, replication),
      );
      const run = (options: Partial<FitSpec>) =>
        fit(services.choice, table, { ...spec, recheck: false, ...options });
      const regularized = { ...regularization, standardErrors: "hessian" } as const,
        auto = await run(regularized);
      const fits = {
        "`auto`": auto,
        // Where `auto` is the emulator, asking for it would repeat the same fit.
        "`emulator`": auto.method === "emulator"
          ? auto
          : await run({ ...regularized, method: "emulator" }),
        "`auto`, plain": await run({}),
      };
      for (const [name, each] of Object.entries(fits)) {
        outcomes.set(name, [...outcomes.get(name) ?? [], outcomeOf(each, truth)]);
      }
    }
    rows.push(
      [design, K, "The paper", ...paper, ""],
      ...[...outcomes].map(([name, each]) => ["", "", name, ...summary(each)]),
    );
  }
  return section(
    "The paper's simulation",
    `Huch and Keane's section 6 at n = 10,000, with ${REPLICATIONS} replications (they have 100). RMSE and the ` +
      "coverage of 95% intervals are over all parameters, with Monte Carlo errors in brackets. The " +
      "paper adds a tenth of the true design's log density to its likelihood. For the factor design " +
      "we do the same, with `priors`; for the dense one we use a `penalty` of 0.5, which has the same " +
      "weight on the log determinant but does not know the design. Those rows have Hessian standard " +
      "errors. The plain rows are maximum likelihood alone, with outer-product errors.",
    [["Design", "K", "Method", "RMSE", "Coverage", "Converged"], ...rows],
  );
}
