/** Scorers fitted with their default settings to the sets of `probity symmetry examples`. */
import { EXAMPLE_SETS } from "../../src/symmetry/scoring/examples/mod.ts";
import type { FittedCard } from "../../src/symmetry/scoring/fit/fit.ts";
import { figure, median, section } from "../measure.ts";
import { made, trainedCard } from "../workshop.ts";

const SEEDS = [1, 2, 3];

/** The published test errors at 1,000 samples. */
const PUBLISHED = {
  o5: "EMLP 0.017",
  inertia: "EMLP 0.136",
  scattering: "EKAN 2.85e-5, EMLP 3.3e-4",
};

async function fit(set: string, method: string, seed = 1, ...more: string[]): Promise<FittedCard> {
  const data = `${set}-data-${seed}`, seeded = ["--seed", `${seed}`];
  await made(data, "symmetry", "examples", set, ...seeded);
  const flags = EXAMPLE_SETS.get(set)!.flags(data).replaceAll('"', "").split(" ");
  return trainedCard(
    `${set}-${method}-${seed}${more.join("")}`,
    "symmetry",
    "fit",
    ...flags,
    "--method",
    method,
    ...seeded,
    ...more,
  );
}

const small = (value: number) => value.toExponential(1);

function withError({ value, standardError }: { value: number; standardError: number }): string {
  return `${value.toFixed(3)} ± ${standardError.toFixed(3)}`;
}

function worstError(cards: FittedCard[]): string {
  return small(Math.max(...cards.flatMap(({ equivariance: own }) => [own.untrained, own.trained])));
}

export async function tensorFits(): Promise<string> {
  const rows = [];
  for (const [name, published] of Object.entries(PUBLISHED)) {
    for (const method of ["grepsnet", "ekan"] as const) {
      const cards: FittedCard[] = [];
      for (const seed of SEEDS) cards.push(await fit(name, method, seed));
      const errors = cards.map(({ heldOut }) => heldOut.metrics.meanSquaredError.value);
      const plain = cards.map(({ heldOut }) => heldOut.baseline!.metrics.meanSquaredError.value);
      rows.push([
        name,
        method,
        small(median(errors)),
        small(Math.max(...errors)),
        small(median(plain)),
        published,
        worstError(cards),
        Math.max(...cards.map(({ training }) => training.seconds)),
      ]);
    }
  }
  return section(
    "Scorers of tensors",
    `Mean squared error on 5,000 fresh rows, over ${SEEDS.length} seeds. Of the 1,000 training rows, 100 only validate. ` +
      "The equivariance error is the largest, before training and after reloading. Seconds are of one core, with the MLP's.",
    [
      [
        "Task",
        "Method",
        "Median",
        "Worst",
        "Plain MLP",
        "Published",
        "Equivariance",
        "Most seconds",
      ],
      ...rows,
    ],
  );
}

export async function checkpointFits(): Promise<string> {
  const rows = [];
  for (const method of ["nfn-hnp", "nfn-np"] as const) {
    const card = await fit("mlp-zoo", method), { metrics, baseline } = card.heldOut;
    rows.push([
      method,
      card.heldOut.examples,
      withError(metrics.kendallTau),
      withError(baseline!.metrics.kendallTau),
      worstError([card]),
      card.training.seconds,
    ]);
  }
  return section(
    "Ranking checkpoints",
    `Kendall's tau against test accuracy, on a zoo of ${
      EXAMPLE_SETS.get("mlp-zoo")!.count
    } runs of three-layer MLPs on Fashion-MNIST, ` +
      "each saved five times. A fifth of the runs are held out whole.",
    [["Method", "Held out", "Tau", "Weight statistics", "Equivariance", "Seconds"], ...rows],
  );
}

export async function imageFits(): Promise<string> {
  const rows = [];
  for (const [method, ...more] of [["jcgel"], ["jcgel-soft"], ["jcgel", "--tilt", "45"]]) {
    const card = await fit("biased-fashion", method, 1, ...more),
      { metrics, baseline } = card.heldOut;
    rows.push([
      [method, ...more].join(" "),
      withError(metrics.accuracy),
      withError(baseline!.metrics.accuracy),
      figure(100 * (metrics.accuracy.value - baseline!.metrics.accuracy.value)),
      `${card.parameters}, ${baseline!.parameters}`,
      worstError([card]),
      card.training.seconds,
    ]);
  }
  return section(
    "Biased images",
    `Accuracy after training on ${
      EXAMPLE_SETS.get("biased-fashion")!.count
    } images of Fashion-MNIST, in which each class nearly always has one colour and angle. ` +
      "The test has three colours and thirty angles, evenly. The CNN is trained alike, with the same tilt. The paper has 0.755 against 0.365, on digits.",
    [
      ["Method", "Accuracy", "Plain CNN", "Points ahead", "Parameters", "Equivariance", "Seconds"],
      ...rows,
    ],
  );
}
