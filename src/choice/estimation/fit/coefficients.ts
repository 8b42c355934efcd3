/** The coefficient table, and what is wrong with it. */
import { listed } from "../../../formats/names.ts";
import { twoSidedTail } from "../../../numeric/distributions.ts";
import { combine, type Rows, timesTransposed } from "../../../numeric/linear_algebra.ts";
import type { Warning } from "../../../warning.ts";
import type { Uncertainty } from "./inference.ts";
import { derivativesOf, type Parameter, type Part } from "./parameters.ts";

export interface Coefficient extends Parameter {
  estimate: number;
  /** Null for a parameter that is fixed, at zero on its boundary, or not identified. */
  standardError: number | null;
  z: number | null;
  pValue: number | null;
}

export interface CoefficientTable {
  coefficients: Coefficient[];
  /** In the order of `coefficients`. */
  vcov: Rows;
  warnings: Warning[];
}

/** A standard error over this share of its yardstick makes a parameter weak. */
const WEAK = 0.75;

export function coefficientTable(
  part: Part,
  point: number[],
  { directions, flat }: Uncertainty,
): CoefficientTable {
  const estimates = part.reported(point), derivatives = derivativesOf(part.reported, point);
  const byParameter = (moves: Rows) => {
    const changes = moves.map((move) => combine(derivatives, move, estimates.length));
    return estimates.map((_, c) => changes.map((change) => change[c]));
  };
  const spreads = byParameter(directions),
    drifts = byParameter(flat),
    vcov = timesTransposed(spreads, spreads);
  const yardsticks = part.yardsticks(point), boundaries = part.boundaries(point);
  const lost: string[] = [], weak: string[] = [];
  const coefficients = part.parameters.map((parameter, c) => {
    const { name, fixed } = parameter, estimate = estimates[c], error = Math.sqrt(vcov[c][c]);
    const atZero = boundaries.some(({ zero }) => zero === name),
      loose = Math.hypot(...drifts[c]) > 1e-3 * yardsticks[c];
    if (loose && !atZero) lost.push(name);
    if (fixed || atZero || loose || error === 0) {
      return { ...parameter, estimate, standardError: null, z: null, pValue: null };
    }
    if (
      error > WEAK * yardsticks[c] &&
      (parameter.kind !== "utility" ||
        (error > Math.abs(estimate) && !name.startsWith("(Intercept)")))
    ) weak.push(name);
    return {
      ...parameter,
      estimate,
      standardError: error,
      z: estimate / error,
      pValue: twoSidedTail(estimate / error),
    };
  });

  const simpler = "A simpler `covariance`, a `penalty`, or holding some with `fixed` would help.";
  const warnings = [
    boundaries.length > 0 && {
      code: "boundary",
      message: `The maximum is on the boundary. ${
        boundaries.map(({ sentence }) => sentence).join(" ")
      } ` +
        `Standard errors and tests do not have their usual meaning there. ${simpler}`,
    },
    lost.length > 0 && {
      code: "not_identified",
      message: `The data do not identify ${
        listed(lost)
      }: the likelihood is flat there, so other values fit as well. ${simpler}`,
    },
    weak.length > 0 && {
      code: "weakly_identified",
      message: `The data say little about ${
        listed(weak)
      }: the standard error is about as large as any plausible value. ${simpler}`,
    },
  ].filter((warning) => warning !== false);
  return { coefficients, vcov, warnings };
}
