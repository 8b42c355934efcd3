/** What an edit changed, and what it should not have, from the same questions before and after. */
import {
  allPassed,
  type Evaluation,
  meanOf,
  type Metric,
  metric,
} from "../../evaluation/metric.ts";
import { criticalValue } from "../../numeric/distributions.ts";
import { clamp, mean } from "../../numeric/numbers.ts";
import type { Warning } from "../../warning.ts";
import type { Edit } from "../edits.ts";
import type { Exchange } from "../model/tokenizer.ts";
import type { Measurements, Probe, Response } from "./measure.ts";

/** The default gate. The last two fail only when their whole interval is past the bound. */
const LEAST_EFFICACY = 0.9, MOST_NEIGHBOUR_LOSS = 0.05, MOST_PERPLEXITY_RISE = 0.05;

export interface EditOutcome {
  prompt: string;
  target: string;
  before: string;
  after: string;
  /** Whether the target now beats the old answer, and whether it is the greedy continuation. */
  effective: boolean;
  exact: boolean;
  /** Shares of its own probes, where it has any. */
  paraphrase?: number;
  neighbours?: number;
  neighboursBefore?: number;
}

export interface EditReport extends Evaluation {
  /** The same scores for the model before. */
  unedited: Record<string, number>;
  edits: EditOutcome[];
}

/** Wilson's interval, which stays honest at a share of 0 or 1. Each edit counts once. */
function share(values: number[]): Metric {
  const found = meanOf(Float64Array.from(values), { better: "higher", range: [0, 1] }),
    { value } = found;
  const extra = criticalValue(0.95) ** 2 / values.length,
    reach = Math.sqrt(extra * value * (1 - value) + extra ** 2 / 4);
  const [low, high] = [-reach, reach].map((offset) =>
    clamp((value + extra / 2 + offset) / (1 + extra), 0, 1)
  );
  return {
    ...found,
    standardError: (high - low) / (2 * criticalValue(0.95)),
    interval: [Math.min(low, value), Math.max(high, value)],
  };
}

function perplexityChange(before: number[], after: number[], lengths: number[]): Metric {
  const length = mean(lengths), rise = (mean(after) - mean(before)) / length;
  const { standardError } = meanOf(
    Float64Array.from(lengths, (own, i) => (after[i] - before[i] - rise * own) / length),
  );
  return metric(Math.expm1(rise), Math.exp(rise) * standardError, { range: [-1, Infinity] });
}

function warningsOn(
  metrics: Record<string, Metric>,
  outcomes: EditOutcome[],
  undone: number,
): Warning[] {
  const failed = outcomes.filter(({ effective }) => !effective).length,
    percent = (x: number) => (100 * Math.abs(x)).toFixed(1);
  const missing = [["paraphrase", "rephrase_prompt"], ["neighbours", "locality_prompt"]].filter((
    [name],
  ) => !metrics[name]);
  const { neighboursChange: near, perplexityChange: ordinary } = metrics;
  return [
    failed > 0 &&
    { code: "edits_failed", message: `${failed} of ${outcomes.length} edits did not take effect.` },
    undone > 0 &&
    {
      code: "earlier_edits_lost",
      message: `${undone} earlier edits no longer hold exactly. Repeat them in a further edit.`,
    },
    near?.value < -MOST_NEIGHBOUR_LOSS &&
    {
      code: "neighbours_changed",
      message: `The neighbours' score fell by ${percent(near.value)} points.`,
    },
    ordinary.value > MOST_PERPLEXITY_RISE &&
    {
      code: "perplexity_rose",
      message: `Perplexity on ordinary text rose by ${percent(ordinary.value)}%.`,
    },
    missing.length > 0 && {
      code: "unmeasured",
      message: `There is no ${
        missing.map(([name]) => name).join(" or ")
      } score, since no edit has a ${missing.map(([, field]) => field).join(" or a ")}.`,
    },
  ].filter((warning) => warning !== false);
}

export function compare(
  edits: Edit[],
  heldOut: Exchange[],
  before: Measurements,
  after: Measurements,
): EditReport {
  const byEdit = Map.groupBy(before.probes.keys(), (i) => before.probes[i].edit);
  /** For each edit, the share of its probes of a kind that pass, or NaN if it has none. */
  const shares = (
    kind: Probe["kind"],
    { responses }: Measurements,
    passes: (response: Response, i: number) => boolean,
  ) =>
    edits.map((_, edit) =>
      mean(
        byEdit.get(edit)!.filter((i) => before.probes[i].kind === kind).map((i) =>
          +passes(responses[i], i)
        ),
      )
    );
  const scoresOf = (measured: Measurements): Record<string, number[]> => ({
    efficacy: shares("prompt", measured, ({ prefers }) => prefers),
    exactEfficacy: shares("prompt", measured, ({ exact }) => exact),
    paraphrase: shares("paraphrase", measured, ({ prefers }) => prefers),
    exactParaphrase: shares("paraphrase", measured, ({ exact }) => exact),
    neighbours: shares("neighbour", measured, ({ prefers }) => prefers),
    neighboursKept: shares(
      "neighbour",
      measured,
      ({ next }, i) => next === before.responses[i].next,
    ),
    earlierEdits: measured.held.map(Number),
  });
  const [was, now] = [before, after].map(scoresOf),
    known = (values: number[]) => values.filter((x) => !Number.isNaN(x));
  const names = Object.keys(now).filter((name) => known(now[name]).length > 0);
  const metrics = Object.fromEntries(names.map((name) => [name, share(known(now[name]))]));
  metrics.efficacy.passed = metrics.efficacy.value >= LEAST_EFFICACY;
  if (metrics.neighbours) {
    const change = meanOf(
      Float64Array.from(known(now.neighbours.map((x, i) => x - was.neighbours[i]))),
    );
    // A few edits may all agree by chance.
    const error = Math.max(change.standardError, 1 / (1 + known(now.neighbours).length)),
      widened = metric(change.value, error, { better: "higher", range: [-1, 1] });
    metrics.neighboursChange = { ...widened, passed: widened.interval[1] >= -MOST_NEIGHBOUR_LOSS };
  }
  const lengths = heldOut.map(({ tokens, answerAt }) => tokens.length - answerAt),
    rise = perplexityChange(before.losses, after.losses, lengths);
  metrics.perplexityChange = { ...rise, passed: rise.interval[0] <= MOST_PERPLEXITY_RISE };

  const outcomes = edits.map(({ prompt, answer }, i): EditOutcome => ({
    prompt,
    target: answer,
    before: before.texts[i],
    after: after.texts[i],
    effective: now.efficacy[i] === 1,
    exact: now.exactEfficacy[i] === 1,
    paraphrase: known([now.paraphrase[i]])[0],
    neighbours: known([now.neighbours[i]])[0],
    neighboursBefore: known([was.neighbours[i]])[0],
  }));
  return {
    passed: allPassed(metrics),
    metrics,
    unedited: {
      ...Object.fromEntries(names.map((name) => [name, mean(known(was[name]))])),
      perplexity: Math.exp(mean(before.losses) / mean(lengths)),
    },
    edits: outcomes,
    warnings: warningsOn(
      metrics,
      outcomes,
      before.held.filter((held, i) => held && !after.held[i]).length,
    ),
  };
}

/** After forgetting, it is an edit that still holds that has failed. */
export function forgettingVerdict<Report extends EditReport>(report: Report): Report {
  const { efficacy, exactEfficacy } = report.metrics,
    kept = report.edits.filter(({ exact }) => exact).length;
  const metrics = {
    ...report.metrics,
    efficacy: { ...efficacy, passed: undefined },
    exactEfficacy: { ...exactEfficacy, passed: kept === 0 },
  };
  const warnings = report.warnings.filter(({ code }) => code !== "edits_failed");
  if (kept > 0) {
    warnings.push({
      code: "still_known",
      message:
        `${kept} forgotten answers are still given, from the decoder's own knowledge or a like fact.`,
    });
  }
  return {
    ...report,
    metrics,
    warnings,
    passed: allPassed(metrics),
  };
}
