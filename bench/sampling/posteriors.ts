/** Posteriors from their data, by the default method. */
import { fileURLToPath } from "node:url";
import { section } from "../measure.ts";
import { workshop } from "../workshop.ts";
import {
  dataArray,
  dataPath,
  essCell,
  logZCell,
  trained,
  weightedMean,
  weightsOf,
  withError,
} from "./trained.ts";

const COUNT = 50_000;

const logistic = (
  table: string,
) => ["--target", "logistic", "--data", dataPath(`bayes/${table}.csv`), "--response", "y"];
/** As the stored draws have it. Their coefficients are those of y = 0. */
const AS_STORED = ["--standardize", "scale", "--prior-scale", "10", "--positive", "0"];

function formula(name: string, variables: string[], positive: string[], ...lines: string[]) {
  const { stan_posterior: _, ...constants } = JSON.parse(
    Deno.readTextFileSync(dataPath(`bayes/${name}.json`)),
  );
  const bounds = Object.fromEntries(positive.map((own) => [own, [0, null]]));
  const definition = {
    kind: "formula",
    logDensity: lines.join("\n"),
    variables,
    bounds,
    constants,
  };
  return ["--target", workshop().write(`${name}.json`, definition)];
}

function cases(): [name: string, flags: string[], known?: { logZ?: number; draws?: string }][] {
  const commute = fileURLToPath(new URL("../../docs/examples/commute.csv", import.meta.url));
  const brief = ["--minutes", "2"];
  return [
    ["sonar", logistic("sonar"), { logZ: -108.38 }],
    ...["german_credit", "breast_cancer"].map((name): ReturnType<typeof cases>[number] => [
      name,
      [...logistic(name), ...AS_STORED, ...brief],
      { draws: `bayes/${name}_posterior.npy` },
    ]),
    ["seeds", [
      ...formula(
        "seeds",
        ["precision", "a[4]", "b[21]"],
        ["precision"],
        "precision ~ gamma(0.01, 0.01)",
        "a ~ normal(0, 10)",
        "b ~ normal(0, 1 / sqrt(precision))",
        "germinated ~ binomial_logit(total, a[1] + a[2] * x1 + a[3] * x2 + a[4] * x1 * x2 + b)",
      ),
      ...brief,
    ]],
    ["brownian", [
      ...formula(
        "brownian",
        ["innovation", "noise", "walk[30]"],
        ["innovation", "noise"],
        "c(innovation, noise) ~ lognormal(0, 2)",
        "diff(c(0, walk)) ~ normal(0, innovation)",
        "observed ~ normal(walk, noise)",
      ),
      ...brief,
    ], { logZ: 1.18775 }],
    ["commute", [
      "--target",
      "choice",
      "--data",
      commute,
      "--formula",
      "mode ~ cost + time | income",
      ...brief,
    ]],
  ];
}

/** The largest gap between a weighted mean and that of the stored draws, in their standard deviations. */
function worstGap(points: Float64Array, weights: Float64Array, stored: Float64Array): number {
  const size = points.length / weights.length, count = stored.length / size;
  const even = new Float64Array(count).fill(1 / count);
  return Math.max(...Array.from({ length: size }, (_, i) => {
    const due = weightedMean(even, (row) => stored[row * size + i]);
    const { mean } = weightedMean(weights, (row) => points[row * size + i]);
    return Math.abs(mean - due.mean) / (due.error * Math.sqrt(count));
  }));
}

export async function posteriors(): Promise<string> {
  const rows = [];
  for (const [name, flags, { logZ, draws } = {}] of cases()) {
    const { card, draw } = await trained(name, ...flags);
    const reply = await draw(name === "commute" ? COUNT / 10 : COUNT), { reference } = card;
    rows.push([
      name.replace("_", " "),
      reply.samples.shape[1],
      card.training.seconds,
      reply.steps,
      essCell(reply),
      logZCell(reply),
      logZ ?? withError(reference.logZ, reference.standardError),
      draws ? worstGap(reply.samples.data, weightsOf(reply), dataArray(draws)).toFixed(3) : "",
    ]);
  }
  return section(
    "Posteriors",
    "Sonar has every default, and the rest have two minutes. Commute is the README's probit model, with 5,000 draws; the others have 50,000. " +
      "A reference with an error is by tempered SMC. The gap is the largest between a posterior mean and that of 10,000 published draws, in standard deviations.",
    [
      ["Target", "Dimensions", "Seconds", "Steps", "ESS fraction", "log Z", "Reference", "Gap"],
      ...rows,
    ],
  );
}
