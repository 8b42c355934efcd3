import type { EditReport } from "../../src/editing/report/compare.ts";

/** What `probity edit --json` prints. */
export type Edited = EditReport & { settings: { layers?: number[] } };

export const percent = (share: number) => (100 * share).toFixed(1);

export const SCORE_COLUMNS = ["Efficacy", "Exact", "Paraphrase", "Neighbours", "Perplexity change"];

export function scoreCells({ metrics }: EditReport): string[] {
  const shares = ["efficacy", "exactEfficacy", "paraphrase", "neighbours"].map((name) =>
    percent(metrics[name].value)
  );
  return [...shares, `${percent(metrics.perplexityChange.value)}%`];
}
