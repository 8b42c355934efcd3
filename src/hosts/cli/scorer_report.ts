import type { ScorerCard } from "../../symmetry/scoring/card.ts";
import { table } from "./table.ts";

const TITLES = new Map(Object.entries({
  meanSquaredError: "Mean squared error",
  unexplainedShare: "Share of variance left",
  accuracy: "Accuracy",
  logLoss: "Log loss",
  kendallTau: "Kendall's tau",
}));

const short = (value: number | null, digits: number) =>
  value === null
    ? "none"
    : value && Math.abs(value) < 1e-3
    ? value.toExponential(digits - 1)
    : `${+value.toPrecision(digits)}`;

export function heldOutTable(
  method: string,
  { examples, metrics, baseline }: ScorerCard["heldOut"],
): string {
  const models = [{ name: method, metrics }, ...baseline ? [baseline] : []];
  return table([
    [`On ${examples} held out`, ...models.flatMap(({ name }) => [name, "Std. error"])],
    ...Object.keys(metrics).map((key) => [
      TITLES.get(key) ?? key,
      ...models.flatMap((
        { metrics: { [key]: own } },
      ) => [short(own.value, 3), short(own.standardError, 2)]),
    ]),
  ]);
}
