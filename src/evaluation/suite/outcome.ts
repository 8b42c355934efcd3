/** What running a suite gives. */
import type { Warning } from "../../warning.ts";
import type { Metric } from "../metric.ts";

export interface MetricOutcome extends Metric {
  /** What it was held to, in words. */
  limit?: string;
}

export interface CheckOutcome {
  name: string;
  /** An error is a check that could not be made. */
  status: "passed" | "failed" | "error";
  /** Why it did not pass. */
  reasons: string[];
  metrics: Record<string, MetricOutcome>;
  warnings: Warning[];
  /** The rest of the route's reply, such as the worst cases. */
  details: object;
  seconds: number;
}

export function short(value: number | null | undefined): string {
  if (value === undefined) return "";
  if (value === null || !Number.isFinite(value)) return "infinite";
  const size = Math.abs(value);
  return size > 0 && (size < 1e-3 || size >= 1e6)
    ? value.toExponential(2)
    : `${Number(value.toPrecision(size < 10 ? 3 : 5))}`;
}
