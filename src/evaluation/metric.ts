/** What every evaluation reports, and how it comes to pass or fail. */
import { criticalValue, studentCriticalValue, studentTail } from "../numeric/distributions.ts";
import { mean } from "../numeric/numbers.ts";
import type { Warning } from "../warning.ts";

export interface Metric {
  value: number;
  standardError: number;
  /** At 95%. */
  interval: [number, number];
  better: "lower" | "higher";
  /** What a faultless subject would score, and the size of its sets where that is not the usual. */
  floor?: number;
  floorPoints?: number;
  /** The chance that a faultless subject would score as badly. */
  pValue?: number;
  /** Only for those that the gate judges. */
  passed?: boolean;
}

export interface Evaluation {
  passed: boolean;
  metrics: Record<string, Metric>;
  warnings: Warning[];
}

const LEVEL = 0.95;
export const FALSE_ALARMS = 0.005;

interface Kind {
  better?: Metric["better"];
  range?: [number, number];
  /** Of the standard error, where it rests on few replicates. */
  degrees?: number;
}

/** By default a distance: never negative, and better when lower. */
export function metric(value: number, standardError: number, kind: Kind = {}): Metric {
  const { better = "lower", range: [least, most] = [0, Infinity], degrees } = kind;
  const reach = standardError *
    (degrees ? studentCriticalValue(LEVEL, degrees) : criticalValue(LEVEL));
  const interval: Metric["interval"] = [
    Math.max(least, value - reach),
    Math.min(most, value + reach),
  ];
  return { value, standardError, interval, better };
}

export const ANY_SIGN: [number, number] = [-Infinity, Infinity];

/** Of independent terms. One term has an error of zero. */
export function meanOf(terms: Float64Array, kind?: Kind): Metric {
  const centre = mean(terms), variance = mean(terms.map((x) => (x - centre) ** 2));
  return metric(centre, Math.sqrt(variance / Math.max(1, terms.length - 1)), kind);
}

/** The root of the mean of `squares`, over `scale`. */
export function rootMeanOf(squares: Float64Array, scale = 1): Metric {
  const { value, standardError } = meanOf(squares), root = Math.sqrt(value);
  return metric(root && root / scale, root && standardError / (2 * root) / scale);
}

/**
 * The chance of a distance as large, from a few drawn under the null: the prediction tail of a
 * log-normal fit. Norms of noise have lighter tails than that, so it errs towards passing.
 */
export function tailChance(value: number, nulls: number[]): number {
  const logOf = (x: number) => Math.log(x + 1e-300), count = nulls.length;
  const { value: centre, standardError } = meanOf(Float64Array.from(nulls, logOf));
  const excess = logOf(value) - centre;
  if (standardError < 1e-12) return excess > 1e-9 ? 0 : 1;
  return studentTail(excess / (standardError * Math.sqrt(count + 1)), count - 1);
}

/** Marks the metrics that have a p-value, sharing `falseAlarms` out among them. */
export function applyGate(metrics: Record<string, Metric>, falseAlarms = FALSE_ALARMS): boolean {
  const tested = Object.values(metrics).filter(({ pValue }) => pValue !== undefined);
  for (const each of tested) each.passed = each.pValue! >= falseAlarms / tested.length;
  return allPassed(metrics);
}

/** A metric that is not judged does not count. */
export function allPassed(metrics: Record<string, Metric>): boolean {
  return Object.values(metrics).every(({ passed }) => passed !== false);
}
