/** Decides, from a request's shape alone, which method runs and whether it is within the limits. */
import { InputError, refuseOver } from "../input_error.ts";
import type { Warning } from "../warning.ts";
import { largestChoiceSet } from "./check_values.ts";
import { type DrawPlan, planDraws } from "./draws.ts";
import type { Errors } from "./kernel.ts";
import {
  type ChoiceRequest,
  type ErrorDistribution,
  type Family,
  type LikelihoodRequest,
  MAX_GUMBEL_ALTERNATIVES,
  type Method,
  type RequestShape,
  shapeOf,
} from "./request.ts";
import { CALIBRATED_DF, nodeCount, scaleRule, SMALLEST_DF } from "./scale_rule.ts";

export const MAX_EXACT = 4;
export const DEFAULT_DRAWS = 4096;

export interface ChoiceLimits {
  /** Numbers in a reply's arrays. */
  replyValues: number;
  /** `draws` times K. */
  drawValues: number;
  /** In the units of `workOf`. */
  work: number;
}

export interface Plan extends RequestShape {
  method: Method;
  errors: Errors;
  /** The most alternatives that any row has available. */
  largest: number;
  /** Rows with up to this many available alternatives are solved exactly. */
  exactUpTo: number;
  draws?: DrawPlan;
  gradient: boolean;
  /** The covariance gradient is not summed over the rows. */
  rowGradients: boolean;
  rowWork: number;
  /** That of making the draws. */
  setUpWork: number;
  warnings: Warning[];
}

/** The cost of one orthant probability and its gradient. A unit is about a nanosecond of one core. */
function orthantWork(method: Method, K: number, draws: number): number {
  if (K <= 2) return 100;
  if (method === "exact") return K === 3 ? 1000 : 5000;
  const ep = 2 * K ** 3 + 300 * K;
  return ep + (method === "ghk" ? draws * K * (8 + K / 2) : method === "emulator" ? 30 * K * K : 0);
}

/** The most that one probability can cost, in a row with up to K alternatives. */
function workOf(
  method: Method,
  errors: Errors,
  K: number,
  draws: number,
  exactUpTo: number,
): number {
  if (errors.family === "t") {
    const mixed = (by: Method, size: number) =>
      1000 + orthantWork("ep", size, 0) +
      nodeCount(by, errors.rule[0]) * orthantWork(by, size, draws);
    return Math.max(mixed("exact", Math.min(K, exactUpTo)), mixed(method, K));
  }
  if (errors.family === "normal" || K <= 2) return orthantWork(method, K, draws);
  // The emulator may solve two problems, and GHK reweights its draws. Both need a matrix root.
  return 2 * orthantWork(method, 2 * K, draws) + 20 * K ** 3;
}

function checkedErrors({ family, df }: ErrorDistribution, method: Method): Errors {
  if (family !== "t") return { family };
  if (df === undefined || !(df >= SMALLEST_DF)) {
    throw new InputError(
      `\`errors.df\` is ${
        df ?? "missing"
      }, but the family "t" needs at least ${SMALLEST_DF} degrees ` +
        'of freedom, as in {"family": "t", "df": 5}.',
    );
  }
  return { family, rule: scaleRule(method, df), exactRule: scaleRule("exact", df) };
}

function pickGumbelMethod(asked: Method | "auto", largest: number): Method {
  refuseOver(
    largest,
    MAX_GUMBEL_ALTERNATIVES,
    "With Gumbel errors, the most alternatives available in a row",
    'Use smaller choice sets, or the family "normal" or "t".',
  );
  if (asked === "ep" || asked === "exact") {
    throw new InputError(
      `The \`method\` "${asked}" cannot serve Gumbel errors with more than two available ` +
        'alternatives. Use "auto", or "ghk" with many draws.',
    );
  }
  return asked === "auto" ? "emulator" : asked;
}

function pickMethod(asked: Method | "auto", family: Family, largest: number): Method {
  if (family === "gumbel" && largest > 2) return pickGumbelMethod(asked, largest);
  if (asked === "exact" && largest > MAX_EXACT) {
    throw new InputError(
      `The \`method\` "exact" takes at most ${MAX_EXACT} available alternatives a row, but there ` +
        `are ${largest}. Use "auto", or "ghk" with many draws.`,
    );
  }
  if (asked !== "auto") return asked;
  return largest <= MAX_EXACT ? "exact" : "emulator";
}

/** Fields, and the one method that uses each. */
const USERS = [["draws", "ghk"], ["seed", "ghk"], ["reorder", "ghk"], [
  "model",
  "emulator",
]] as const;

function unusedOptions(request: ChoiceRequest, method: Method): Warning[] {
  return USERS.filter(([name, user]) => request[name] !== undefined && method !== user)
    .map(([name, user]) => ({
      code: "unused_field",
      message: `\`${name}\` applies only to the method "${user}", and "${method}" was used.`,
    }));
}

function degreesWarnings({ family, df }: ErrorDistribution): Warning[] {
  if (df === undefined) return [];
  if (family !== "t") {
    return [{ code: "unused_field", message: '`errors.df` applies only to the family "t".' }];
  }
  if (df >= CALIBRATED_DF) return [];
  return [{
    code: "outside_trained_range",
    message: `\`errors.df\` is ${df}, but error estimates are calibrated only from ` +
      `${CALIBRATED_DF} up. The error may exceed the estimate.`,
  }];
}

export function planRequest(
  request: ChoiceRequest & Partial<LikelihoodRequest>,
  chosenOnly: boolean,
  limits: ChoiceLimits,
): Plan {
  const shape = shapeOf(request), { rows, alternatives: K, perRow } = shape;
  const { method: asked = "auto", gradient = chosenOnly, available } = request;
  const distribution = request.errors ?? { family: "normal" }, { family } = distribution;
  const largest = available ? largestChoiceSet(available.data, K) : K;
  const method = pickMethod(asked, family, largest), errors = checkedErrors(distribution, method);
  const exactUpTo = family !== "gumbel" && (asked === "auto" || asked === "exact") ? MAX_EXACT : 2;
  const draws = method === "ghk"
    ? planDraws(request.draws ?? DEFAULT_DRAWS, request.seed ?? 0)
    : undefined;
  const drawCount = draws ? draws.replicates * draws.each : 0;

  const rowGradients = perRow || !chosenOnly || request.rowGradients === true;
  const jacobian = gradient ? K + (rowGradients ? K * K : 0) : 0;
  const rowValues = (chosenOnly ? 1 : K) *
    ((chosenOnly ? 1 : 2) + jacobian + (request.errorDetail ? 1 : 0));
  const copied = rowValues + (perRow ? K * K : K);
  const rowWork =
    (chosenOnly ? 1 : largest) * workOf(method, errors, largest, drawCount, exactUpTo) +
    10 * copied;
  const split = "Split the rows over several requests";
  refuseOver(
    drawCount * K * (family === "gumbel" ? 2 : 1),
    limits.drawValues,
    `\`draws\` times ${family === "gumbel" ? "twice " : ""}the number of alternatives`,
    "Use fewer draws.",
  );
  refuseOver(
    rows * rowValues,
    limits.replyValues,
    "The count of numbers in the reply",
    `${split}${gradient ? ", or set `gradient` to false" : ""}.`,
  );
  refuseOver(
    rows * rowWork,
    limits.work,
    `The work of ${rows} rows of ${largest} alternatives by "${method}"`,
    `${split}${draws ? ", or use fewer `draws`" : ""}.`,
  );
  return {
    ...shape,
    method,
    errors,
    largest,
    exactUpTo,
    draws,
    gradient,
    rowGradients,
    rowWork,
    setUpWork: 40 * drawCount * K,
    warnings: [...unusedOptions(request, method), ...degreesWarnings(distribution)],
  };
}
