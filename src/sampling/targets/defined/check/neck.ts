/**
 * A hierarchical model's density rises without limit as its scale goes to zero, down a neck that is as
 * narrow as a pole. Its mass there is finite if the scale's prior is proper, which rounding hides.
 */
import type { Warning } from "../../../../warning.ts";
import type { Measured, Probe } from "./probe.ts";

/** The coordinates in which a spot is too narrow for double precision. */
export function narrowIn({ widths, point }: Measured): number[] {
  return [...widths.keys()].filter((i) => widths[i] < 1e-13 * Math.max(1e-7, Math.abs(point[i])));
}

/** A neck opens when the other coordinates go back to the mode, and a pole does not. */
export function isNeck(probe: Probe, end: Measured, mode: Measured): boolean {
  const narrow = narrowIn(end);
  const point = end.point.map((x, i) => narrow.includes(i) ? x : mode.point[i]);
  return narrowIn(probe.measure(probe.spot(point))).length === 0;
}

export function neckWarning(probe: Probe, end: Measured, mode: Measured): Warning {
  const narrow = narrowIn(end);
  const moves = end.point.map((x, i) =>
    narrow.includes(i) ? 0 : Math.abs(x - mode.point[i]) / mode.widths[i]
  );
  const scale = probe.name(moves.indexOf(Math.max(...moves)));
  const message =
    `The density has a funnel that ${scale} narrows. Z is finite only if ${scale} has a proper prior, which cannot be checked, ` +
    "and draws may miss some of the neck. Where you can, write each variable in it as mean + scale * z, with a standard z.";
  return { code: "funnel", message };
}
