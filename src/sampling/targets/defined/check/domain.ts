/** Finds where the energy is finite, and refuses one that is NaN or -Infinity beside its mass. */
import { InputError } from "../../../../input_error.ts";
import type { Random } from "../../../../numeric/random.ts";
import type { Warning } from "../../../../warning.ts";
import { centre } from "../../target.ts";
import type { Spot } from "../descend.ts";
import { type Measured, type Probe, shown } from "./probe.ts";

const SCALES = [1, 3, 0.3, 10, 0.03, 30, 100, 1e3, 1e4, 1e6];
/** Past this rise in the energy a density underflows, and NaN is most likely from that. */
const UNDERFLOW = 600;

const isUndefined = (energy: number) => !(energy > -Infinity);

function energiesAt(probe: Probe, points: Float64Array[]): Float64Array {
  const joined = new Float64Array(points.length * probe.size);
  points.forEach((point, row) => joined.set(point, row * probe.size));
  return probe.unguarded(joined);
}

/** About `middle` on every scale. Some have one sign throughout, since walls are often at zero. */
function cloud(middle: Float64Array, each: number, random: Random): Float64Array[] {
  return SCALES.flatMap((scale) =>
    Array.from({ length: each }, (_, k) =>
      middle.map((x) => {
        const offset = k % 4 < 2 ? random.normal() : (k % 8 < 6 ? 1 : -1) * random.uniform();
        return x + scale * offset;
      }))
  );
}

/** A few points of finite energy: the target's own start or else the nearest, the lowest, and others. */
export function finiteSpots(probe: Probe, random: Random): Spot[] {
  const { target, size } = probe, first = target.start ?? new Float64Array(size);
  for (const each of [16, Math.ceil(Math.min(2000, 5e7 / (target.work + 200 * size)))]) {
    const points = [first, ...cloud(first, each, random)].map((x) => centre(target, x));
    const energies = energiesAt(probe, points);
    const spots = points.map((point, k) => ({ point, energy: energies[k] }))
      .filter(({ energy }, k) => Number.isFinite(energy) && !(target.particles && k === 0));
    if (spots.length === 0) continue;
    const lowest = spots.reduce((a, b) => b.energy < a.energy ? b : a);
    return [...new Set([spots[0], lowest, spots[1], spots[20], spots[49]])].filter(Boolean);
  }
  const [energy] = probe.unguarded(first);
  throw new InputError(
    `The energy is not finite at any point tried. At ${probe.describe(first)} it is ${energy}. ` +
      "Check the formula, or give `bounds` or a `start` within which it is finite.",
  );
}

/** The sentence for the region that `bad` is in, and whether there is any mass beside it. */
function examine(probe: Probe, good: Spot, bad: Float64Array) {
  const along = (t: number) => good.point.map((x, i) => x + t * (bad[i] - x));
  const isBad = (point: Float64Array) => isUndefined(probe.unguarded(point)[0]);
  let inside = 0, outside = 1;
  for (let k = 0; k < 40; k++) {
    const middle = (inside + outside) / 2;
    if (isBad(along(middle))) outside = middle;
    else inside = middle;
  }
  const edge = along(inside), beyond = along(Math.min(1, 1.5 * outside));
  const swaps = energiesAt(probe, Array.from(edge, (_, i) => edge.with(i, beyond[i])));
  const i = Math.max(0, swaps.findIndex(isUndefined)), name = probe.name(i);
  const [from, to] = [good.point, edge].map((point) => probe.toUser(point)[i]);
  const limit = shown(Math.abs(to) < 1e-6 * Math.abs(from) ? 0 : to);
  const [side, bounds] = bad[i] < edge[i]
    ? ["below", `${limit}, null`]
    : ["above", `null, ${limit}`];
  const remedy = probe.target.particles
    ? "The potential must be defined at every distance."
    : `That begins ${side} ${name} = ${limit}. Give \`bounds\`, such as {"${
      name.replace(/\[\d+\]$/, "")
    }": [${bounds}]}, or use ifelse() to make the density zero there.`;
  return {
    message: `The energy is ${probe.unguarded(bad)[0]} around ${probe.describe(bad, i)}. ${remedy}`,
    matters: probe.spot(along(0.9 * inside)).energy < good.energy + UNDERFLOW,
  };
}

export function checkDomain(probe: Probe, best: Measured, random: Random): Warning[] {
  const widths = best.widths.map((width, i) => Math.min(width, 1 + Math.abs(best.point[i])));
  const shaken = (point: Float64Array, by: number) =>
    point.map((x, i) => x + by * widths[i] * random.normal());
  // A mode can lie on a line along which the energy is special, as a funnel's axis is.
  const near = probe.spot(shaken(best.point, 0.05));
  const good = near.energy < best.energy + 100 ? near : best;
  const onAxes: Float64Array[] = [2, -2, 8, -8, 64, -64].flatMap((far) =>
    Array.from(widths, (width, i) => good.point.with(i, good.point[i] + far * width))
  );
  const points = [...onAxes, ...cloud(good.point, 8, random)];
  const energies = energiesAt(probe, points), warnings: Warning[] = [];
  for (const bad of points.filter((_, k) => isUndefined(energies[k])).slice(0, 12)) {
    if (!isUndefined(probe.unguarded(shaken(bad, 1e-3))[0])) continue;
    const { message, matters } = examine(probe, good, bad);
    if (matters) throw new InputError(message);
    // Overflow far from the mass is not worth a word.
    if (!onAxes.includes(bad)) continue;
    warnings[0] ??= {
      code: "undefined_region",
      message: `${message} It has no mass beside it, and is taken as zero density.`,
    };
  }
  return warnings;
}
