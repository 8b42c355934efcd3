/** Decides, from a request's shape alone, which method runs and whether it is within the limits. */
import { InputError } from "../input_error.ts";
import type { Warning } from "../warning.ts";
import { largestChoiceSet } from "./check_values.ts";
import { type DrawPlan, planDraws } from "./draws.ts";
import {
  type ChoiceRequest,
  type LikelihoodRequest,
  type Method,
  type RequestShape,
  shapeOf,
} from "./request.ts";

export const MAX_EXACT = 4;
/** The shipped emulator is trained up to here. */
const MAX_AUTO_EMULATOR = 50;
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
  /** Rows with up to this many available alternatives are solved exactly. */
  exactUpTo: number;
  draws?: DrawPlan;
  gradient: boolean;
  /** The covariance gradient is not summed over the rows. */
  rowGradients: boolean;
  rowWork: number;
  warnings: Warning[];
}

/** The cost of one probability and its gradient. A unit is about a nanosecond of one core. */
function workOf(method: Method, K: number, draws: number): number {
  if (K <= 2) return 100;
  if (method === "exact") return K === 3 ? 1000 : 5000;
  const ep = 2 * K ** 3 + 300 * K;
  return ep + (method === "ghk" ? draws * K * (8 + K / 2) : method === "emulator" ? 30 * K * K : 0);
}

function pickMethod(asked: Method | "auto", largest: number): Method {
  if (asked === "exact" && largest > MAX_EXACT) {
    throw new InputError(
      `The \`method\` "exact" takes at most ${MAX_EXACT} available alternatives a row, but there ` +
        `are ${largest}. Use "auto", or "ghk" with many draws.`,
    );
  }
  if (asked !== "auto") return asked;
  return largest <= MAX_EXACT ? "exact" : largest <= MAX_AUTO_EMULATOR ? "emulator" : "ep";
}

function unusedOptions(request: ChoiceRequest, method: Method): Warning[] {
  const users = { draws: "ghk", seed: "ghk", reorder: "ghk", model: "emulator" } as const;
  return Object.entries(users)
    .filter(([name, user]) => request[name as keyof typeof users] !== undefined && method !== user)
    .map(([name, user]) => ({
      code: "unused_field",
      message: `\`${name}\` applies only to the method "${user}", and "${method}" was used.`,
    }));
}

function refuseOver(amount: number, limit: number, what: string, remedy: string): void {
  if (amount <= limit) return;
  const count = (n: number) => Math.ceil(n).toLocaleString("en-US");
  throw new InputError(
    `${what} is ${count(amount)}, over the limit of ${count(limit)}. ${remedy}`,
    "over_limit",
  );
}

export function planRequest(
  request: ChoiceRequest & Partial<LikelihoodRequest>,
  chosenOnly: boolean,
  limits: ChoiceLimits,
): Plan {
  const shape = shapeOf(request), { rows, alternatives: K, perRow } = shape;
  const { method: asked = "auto", gradient = chosenOnly, available } = request;
  if (request.errors && request.errors.family !== "normal") {
    throw new InputError('`errors.family` must be "normal": no other has an emulator yet.');
  }
  const largest = available ? largestChoiceSet(available.data, K) : K;
  const method = pickMethod(asked, largest);
  const draws = method === "ghk"
    ? planDraws(request.draws ?? DEFAULT_DRAWS, request.seed ?? 0)
    : undefined;
  const drawCount = draws ? draws.replicates * draws.each : 0;

  const rowGradients = perRow || !chosenOnly || request.rowGradients === true;
  const jacobian = gradient ? K + (rowGradients ? K * K : 0) : 0;
  const rowValues = (chosenOnly ? 1 : K) *
    ((chosenOnly ? 1 : 2) + jacobian + (request.errorDetail ? 1 : 0));
  const copied = rowValues + (perRow ? K * K : K);
  const rowWork = (chosenOnly ? 1 : largest) * workOf(method, largest, drawCount) + 10 * copied;
  const split = "Split the rows over several requests";
  refuseOver(
    drawCount * K,
    limits.drawValues,
    "`draws` times the number of alternatives",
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
  const exactUpTo = asked === "auto" || asked === "exact" ? MAX_EXACT : 2;
  return {
    ...shape,
    method,
    exactUpTo,
    draws,
    gradient,
    rowGradients,
    rowWork,
    warnings: unusedOptions(request, method),
  };
}
