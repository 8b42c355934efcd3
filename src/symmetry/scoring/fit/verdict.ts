/** What a user should know about a fit, from its held-out figures. */
import type { Metric } from "../../../evaluation/metric.ts";
import type { Warning } from "../../../warning.ts";
import type { Labelled } from "./train.ts";

const FEWEST_HELD_OUT = 30;

type Metrics = Record<string, Metric>;

function isPoor(
  { accuracy, kendallTau, unexplainedShare }: Metrics,
  test: Labelled<unknown>[],
): boolean {
  if (unexplainedShare) return !(unexplainedShare.value < 0.5);
  if (kendallTau) return kendallTau.value < 0.3;
  const commonest = Math.max(
    ...[...Map.groupBy(test, ({ target }) => target[0]).values()].map(({ length }) => length),
  );
  return accuracy.interval[0] <= commonest / test.length;
}

export function fitWarnings(
  metrics: Metrics,
  test: Labelled<unknown>[],
  baseline?: { name: string; metrics: Metrics },
): Warning[] {
  const warnings: Warning[] = [],
    [[name, own]] = Object.entries(metrics),
    other = baseline?.metrics[name];
  if (test.length < FEWEST_HELD_OUT) {
    warnings.push({
      code: "few_examples",
      message: `Only ${test.length} examples were held out, so the held-out figures are rough.`,
    });
  }
  if (isPoor(metrics, test)) {
    warnings.push({
      code: "poor_fit",
      message:
        "The model explains little of the held-out data. They may be noisy, too few, or without this symmetry.",
    });
  }
  if (
    other &&
    (own.better === "lower" ? own.value - other.value : other.value - own.value) >
      2 * Math.hypot(own.standardError, other.standardError)
  ) {
    warnings.push({
      code: "baseline_better",
      message:
        `The ${baseline.name} baseline did better on held-out data. The data may lack this symmetry, or their columns may be in another order.`,
    });
  }
  return warnings;
}
