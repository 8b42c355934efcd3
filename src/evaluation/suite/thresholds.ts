/** Holds metrics to limits, allowing for their noise. */
import { z } from "zod";
import { InputError, quote } from "../../input_error.ts";
import type { Evaluation, Metric } from "../metric.ts";
import { type CheckOutcome, type MetricOutcome, short } from "./outcome.ts";

export const BASELINE_VERSION = 1;

export const thresholdSchema = z.strictObject({
  max: z.number(),
  min: z.number(),
  /** No worse than the baseline, beyond this slack. */
  baseline: z.union(
    [
      z.literal(true),
      z.strictObject({ relative: z.number().min(0), absolute: z.number().min(0) }).partial(),
    ],
    "must be true, or an object with `relative` or `absolute`",
  ),
  /** The standard errors by which a value may pass its limit. */
  noise: z.number().min(0),
}).partial().refine(
  ({ max, min, baseline }) => max !== undefined || min !== undefined || baseline !== undefined,
  "needs a `max`, a `min` or a `baseline`",
);

export type Threshold = z.output<typeof thresholdSchema>;

const storedMetric = z.object({ value: z.number(), standardError: z.number().min(0) });
export type StoredMetrics = Record<string, z.output<typeof storedMetric>>;

/** A list, so that a check may have any name. */
export const baselineSchema = z.object({
  formatVersion: z.literal(BASELINE_VERSION),
  checks: z.array(z.object({ name: z.string(), metrics: z.record(z.string(), storedMetric) })),
});

export function toStored(metrics: Record<string, Metric>): StoredMetrics {
  return Object.fromEntries(
    Object.entries(metrics).filter(([, { value }]) => Number.isFinite(value))
      .map((
        [name, { value, standardError }],
      ) => [name, { value, standardError: standardError || 0 }]),
  );
}

const NOISE = 3;

/**
 * The noise that a value would have if it were truly at a limit. One wild error makes a value's own
 * standard error as large as itself, and must not be excused by it.
 */
function noiseAt(
  limit: number,
  { standardError, floor = 0 }: Metric,
  baselineError: number,
): number {
  return Math.min(
    standardError || 0,
    Math.max(3 * baselineError, Math.max(Math.abs(limit), floor) / (2 * NOISE)),
  );
}

/** Each bound has its side: 1 above which a value fails, and -1 below. */
function boundsOf(name: string, metric: Metric, threshold: Threshold, stored?: StoredMetrics) {
  const { max, min, baseline } = threshold;
  const bound = (side: number, at: number, otherError = 0, source = "") => ({
    side,
    at,
    error: Math.hypot(noiseAt(at, metric, otherError), otherError),
    words: `${side > 0 ? "at most" : "at least"} ${short(at)}${source}`,
  });
  const bounds = [
    ...max === undefined ? [] : [bound(1, max)],
    ...min === undefined ? [] : [bound(-1, min)],
  ];
  if (!baseline) return bounds;
  const before = stored?.[name], side = metric.better === "lower" ? 1 : -1;
  if (!before) {
    throw new InputError(
      `The baseline has no ${name} for this check. Store one with --update-baseline.`,
    );
  }
  const { relative = 0, absolute = 0 } = baseline === true ? {} : baseline;
  // A baseline under the floor was luck, and nothing is held to it.
  const base = Math.max(before.value, metric.floor ?? -Infinity);
  const slack = absolute + (relative + 1e-9) * Math.abs(base);
  // log Z estimates one number, so a rise is as wrong as a fall.
  const sides = name === "logZ" ? [-1, 1] : [side];
  return [
    ...bounds,
    ...sides.map((own) =>
      bound(own, base + own * slack, before.standardError, ", by the baseline")
    ),
  ];
}

export interface Standard {
  thresholds: Record<string, Threshold>;
  /** Whether the route's own verdict counts too. */
  gate: boolean;
  stored?: StoredMetrics;
}

export function hold(
  evaluation: Evaluation,
  { thresholds, gate, stored }: Standard,
): Pick<CheckOutcome, "status" | "reasons" | "metrics"> {
  const metrics: Record<string, MetricOutcome> = {}, reasons: string[] = [];
  for (const [name, metric] of Object.entries(evaluation.metrics)) {
    const gated = gate && metric.passed !== undefined, { value, floor, pValue } = metric;
    metrics[name] = {
      ...metric,
      passed: gated ? metric.passed : undefined,
      limit: gated ? "the gate" : undefined,
    };
    if (!gated || metric.passed) continue;
    const chance = pValue === undefined
      ? ""
      : `, where a correct one scores about ${short(floor ?? 0)} (p = ${short(pValue)})`;
    reasons.push(`${name} is ${short(value)}${chance || ", over its tolerance"}.`);
  }
  const warned = (code: string) => evaluation.warnings.filter((warning) => warning.code === code);
  if (warned("not_tested").length > 0 && Object.keys(thresholds).length === 0) {
    throw new InputError(
      "None of these metrics has a test, so the check could never fail. Add `thresholds`, or slicedW2.",
    );
  }
  if (!gate) reasons.push(...warned("symmetric_inputs").map(({ message }) => message));
  if (gate && !evaluation.passed && reasons.length === 0) {
    reasons.push(...evaluation.warnings.map(({ message }) => message));
  }
  for (const [name, threshold] of Object.entries(thresholds)) {
    if (!Object.hasOwn(metrics, name)) {
      throw new InputError(
        `There is no metric ${quote(name)} here. There are ${Object.keys(metrics).join(", ")}.`,
      );
    }
    const metric = metrics[name], { noise = NOISE } = threshold;
    const bounds = boundsOf(name, metric, threshold, stored);
    const broken = bounds.filter(({ side, at, error }) =>
      !Number.isFinite(metric.value) || side * (metric.value - at) > noise * error
    );
    metric.passed = metric.passed !== false && broken.length === 0;
    metric.limit = [metric.limit, ...bounds.map(({ words }) => words)].filter(Boolean).join("; ");
    for (const { words, error } of broken) {
      reasons.push(
        `${name} is ${short(metric.value)}, but must be ${words}, give or take ${
          short(noise * error)
        }.`,
      );
    }
  }
  const failed = reasons.length > 0 || (gate && !evaluation.passed);
  return { status: failed ? "failed" : "passed", reasons, metrics };
}
