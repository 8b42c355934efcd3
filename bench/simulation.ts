import { type Fit, fit } from "../src/choice/estimation/mod.ts";
import { denoServices } from "../src/hosts/deno/services.ts";
import { Random } from "../src/numeric/random.ts";
import { figure, section } from "./measure.ts";
import { simulate } from "./simulated_table.ts";

const ROWS = 10_000, REPLICATIONS = 40;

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
}

function outcomeOf({ coefficients }: Fit, truth: Map<string, number>): Outcome {
  const misses = coefficients.map(({ name, estimate }) => Math.abs(estimate - truth.get(name)!));
  const covered = coefficients.filter(({ standardError }, c) =>
    misses[c] < 1.96 * (standardError ?? 0)
  );
  return {
    squaredError: Math.hypot(...misses) ** 2 / misses.length,
    covered: covered.length / misses.length,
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
  ];
}

export async function simulation(): Promise<string> {
  using services = denoServices();
  const rows = [];
  for (const [design, K, ...paper] of PAPER) {
    const auto: Outcome[] = [], emulator: Outcome[] = [];
    let seconds = 0, converged = 0;
    for (let replication = 0; replication < REPLICATIONS; replication++) {
      const { table, spec, truth } = simulate(design, K, ROWS, new Random(2026, K, replication)),
        start = performance.now();
      const first = await fit(services.choice, table, { ...spec, recheck: false });
      seconds += (performance.now() - start) / 1000 / REPLICATIONS;
      converged += +first.converged;
      auto.push(outcomeOf(first, truth));
      // Where `auto` is the emulator, asking for it would repeat the same fit.
      const second = first.method === "emulator"
        ? first
        : await fit(services.choice, table, { ...spec, method: "emulator", recheck: false });
      emulator.push(outcomeOf(second, truth));
    }
    rows.push([design, K, "The paper", ...paper, "", ""], [
      "",
      "",
      "`auto`",
      ...summary(auto),
      converged,
      figure(seconds),
    ], ["", "", "`emulator`", ...summary(emulator), "", ""]);
  }
  return section(
    "The paper's simulation",
    `Huch and Keane's section 6 at n = 10,000, with ${REPLICATIONS} replications (they have 100). RMSE and the ` +
      "coverage of 95% outer-product intervals are over all parameters, with Monte Carlo errors in " +
      "brackets. Ours is plain maximum likelihood; theirs has a weak prior from the true design. " +
      "The recheck is left out, since at this size it changes no estimate.",
    [["Design", "K", "Method", "RMSE", "Coverage", "Converged", "s a fit"], ...rows],
  );
}
