/** A quick search for reasons that a target cannot be sampled. Passing it proves nothing. */
import { InputError } from "../../../../input_error.ts";
import type { Random } from "../../../../numeric/random.ts";
import type { Warning } from "../../../../warning.ts";
import { centre, type Target } from "../../target.ts";
import { descend, type Spot } from "../descend.ts";
import { checkDomain, finiteSpots } from "./domain.ts";
import { isNeck, narrowIn, neckWarning } from "./neck.ts";
import { type Measured, Probe } from "./probe.ts";
import { checkTail, type Ray } from "./tails.ts";

/** What the search learned, as the fields of a target. */
export interface Checked {
  start: Float64Array;
  spread: number;
  warnings: Warning[];
}

const RUNAWAY = 1e15;

function refuseFall(probe: Probe, { point, energy }: Spot, how: string, culprit: number): never {
  const remedy = probe.target.particles
    ? "Give the potential a repulsive core, or check its sign."
    : "Check the sign: the density is exp(-energy), or exp(logDensity). Or give `bounds`.";
  throw new InputError(
    `The density seems not to be normalizable: ${how} The energy is ${energy.toPrecision(3)} at ` +
      `${probe.describe(point, culprit)}. ${remedy}`,
  );
}

/** Twice, since the widths at the bottom can be unlike those at the start. */
function bottomFrom(probe: Probe, from: Measured): Measured {
  let here = from;
  for (let round = 0; round < 2 && (round === 0 || probe.used < 0.4); round++) {
    const { point } = here,
      scales = here.widths.map((w, i) => Math.min(w, 1e3 + Math.abs(point[i])));
    const spot = descend(probe.evaluate, point, scales, 300);
    const moves = spot.point.map((x, i) => Math.abs(x - from.point[i])), most = Math.max(...moves);
    if (spot.energy < -RUNAWAY || (most > RUNAWAY && spot.energy < here.energy - 100)) {
      refuseFall(probe, spot, "its energy is unbounded below.", moves.indexOf(most));
    }
    if (!(spot.energy < here.energy - 1e-6)) break;
    here = probe.measure(spot);
  }
  return here;
}

function raysFrom({ size, target: { particles } }: Probe, origins: Measured[]): Ray[] {
  // All particles are alike, and if the others were let follow, the whole would only move.
  const coordinates = particles ? [size - 1] : [...Array(size).keys()];
  return (particles || size === 1 ? [false] : [false, true]).flatMap((relaxed) =>
    origins.flatMap((origin) =>
      coordinates.flatMap((coordinate) =>
        [1, -1].map((sign) => ({ origin, coordinate, sign, relaxed }))
      )
    )
  );
}

function spreadOf(target: Target, heavy: Measured[]): number {
  const reaches = heavy.map(({ point, widths }) => {
    const centred = centre(target, point.slice());
    if (target.particles) {
      return 1.3 * Math.hypot(...centred) / Math.sqrt(target.size) + Math.min(...widths);
    }
    return Math.max(...centred.map((x, i) => Math.hypot(0.7 * x, widths[i])));
  });
  return Math.max(...reaches);
}

/** Throws an InputError that names the fault and a point at which it shows. */
export function checkTarget(target: Target, random: Random): Checked {
  const probe = new Probe(target), found: Measured[] = [];
  for (const spot of finiteSpots(probe, random)) {
    if (found.length > 0 && probe.used > 0.3) break;
    const from = probe.measure(spot);
    found.push(from, bottomFrom(probe, from));
  }
  // The least energy may be in a funnel's neck, far from the mass.
  const resolved = found.filter(({ unresolved }) => unresolved < 0);
  const best = (resolved.length > 0 ? resolved : found).reduce((a, b) => b.mass > a.mass ? b : a);
  const warnings = checkDomain(probe, best, random);

  const rays = raysFrom(probe, [...new Set([best, found[0]])]);
  let followed = 0;
  for (; followed < rays.length && (followed < 2 || probe.used < 1); followed++) {
    checkTail(probe, rays[followed], best);
  }
  const narrow = found.filter((spot) => spot.energy <= best.energy && narrowIn(spot).length > 0);
  const pole = narrow.find((spot) => spot.mass > best.mass - 4 && !isNeck(probe, spot, best));
  if (pole) {
    const how = "it has a pole, or a peak too narrow for double precision.";
    refuseFall(probe, pole, how, pole.widths.indexOf(Math.min(...pole.widths)));
  }
  const neck = narrow.find((spot) => isNeck(probe, spot, best));
  if (neck) warnings.push(neckWarning(probe, neck, best));
  if (followed < rays.length / 4) {
    const message =
      "The energy is too costly for all of its tails to be checked. Be sure that it is normalizable.";
    warnings.push({ code: "partly_checked", message });
  }
  const heavy = [best, ...resolved.filter(({ mass }) => mass > best.mass - 10)];
  return { start: centre(target, best.point.slice()), spread: spreadOf(target, heavy), warnings };
}
