/** A target under examination: its energies within a budget, its local widths, and words for its points. */
import { sum } from "../../../../numeric/numbers.ts";
import { degreesOfFreedom, type Energies, type Target } from "../../target.ts";
import type { Spot } from "../descend.ts";

/** A point with the distance along each axis over which its energy changes by one. */
export interface Measured extends Spot {
  widths: Float64Array;
  /** The log of the density times the widths: about that of the mass nearby. */
  mass: number;
  /** A coordinate whose width is lost in rounding, or -1. */
  unresolved: number;
}

/** Nanoseconds, by the target's own estimate, so that the outcome does not depend on the machine. */
const BUDGET = 1.5e9;
/** Powers of two. */
const NARROWEST = -150, WIDEST = 50;
/** Of a bounded variable's coordinate. It is e^100 from the bound, or e^-100. */
const FARTHEST = 100;

export const shown = (x: number) => String(Number(x.toPrecision(4)));

/** How far each coordinate can go before rounding hides its distance from a bound. */
function reachOf({ chart, size, unguarded }: Target, sign: number): number[] {
  if (!chart || !unguarded) return Array<number>(size).fill(sign * Infinity);
  const points = new Float64Array(2 * FARTHEST * size).map((_, i) =>
    sign * (FARTHEST - Math.floor(i / size))
  );
  const user = chart.toUser(points), back = chart.fromUser(user);
  const isKept = (i: number) => Math.abs(back[i] - points[i]) < 1e-4;
  return Array.from({ length: size }, (_, i) => {
    if (user[i] === points[i]) return sign * Infinity;
    while (i < points.length && ![i, i + size, i + 2 * size].every(isKept)) i += size;
    return points[i] ?? sign * FARTHEST;
  });
}

export class Probe {
  readonly size: number;
  readonly lows: number[];
  readonly highs: number[];
  #spent = 0;

  constructor(readonly target: Target) {
    this.size = target.size;
    this.lows = reachOf(target, -1);
    this.highs = reachOf(target, 1);
  }

  /** The share of the budget that is gone. */
  get used(): number {
    return this.#spent / BUDGET;
  }

  /** In place, makes the energy infinite beyond the coordinates' reach. */
  #confined(points: Float64Array, energies: Float64Array): Float64Array {
    const { size, lows, highs } = this;
    this.#spent += (energies.length + 6) * (this.target.work + 15 * size) + 5000;
    for (let row = 0, at = 0; row < energies.length; row++) {
      for (let i = 0; i < size; i++, at++) {
        if (!(points[at] >= lows[i] && points[at] <= highs[i])) energies[row] = Infinity;
      }
    }
    return energies;
  }

  readonly evaluate = (points: Float64Array): Energies => {
    const found = this.target.evaluate(points), { energies } = found;
    this.#confined(points, energies).forEach((x, row) =>
      energies[row] = x > -Infinity ? x : Infinity
    );
    return found;
  };

  /** With any NaN or -Infinity. */
  unguarded(points: Float64Array): Float64Array {
    const { target } = this;
    return this.#confined(points, target.unguarded?.(points) ?? target.evaluate(points).energies);
  }

  spot(point: Float64Array): Spot {
    return { point, energy: this.evaluate(point).energies[0] };
  }

  /** By bisection on the widths' logs. Either side will do, since one may have a wall. */
  measure({ point, energy }: Spot, halvings = 8): Measured {
    const { size } = this, powers = new Float64Array(size).fill((NARROWEST + WIDEST) / 2);
    const points = new Float64Array(2 * size * size);
    for (let row = 0; row < 2 * size; row++) points.set(point, row * size);
    for (let k = 0, step = (WIDEST - NARROWEST) / 4; k < halvings; k++, step /= 2) {
      powers.forEach((power, i) => {
        points[2 * i * size + i] = point[i] + 2 ** power;
        points[(2 * i + 1) * size + i] = point[i] - 2 ** power;
      });
      const changes = this.evaluate(points).energies.map((x) => Math.abs(x - energy));
      for (let i = 0; i < size; i++) {
        powers[i] += Math.min(changes[2 * i], changes[2 * i + 1]) < 1 ? step : -step;
      }
    }
    const widths = powers.map((power) => 2 ** power);
    // The first particle only fixes the position of the whole.
    const free = powers.subarray(size - degreesOfFreedom(this.target));
    return {
      point,
      energy,
      widths,
      mass: Math.LN2 * sum(free) - energy,
      unresolved: widths.findIndex((width, i) =>
        width < Math.max(2 ** (NARROWEST + 1), 1e-11 * Math.abs(point[i]))
      ),
    };
  }

  name(i: number): string {
    return this.target.names?.[i] ?? `x[${i + 1}]`;
  }

  toUser(point: Float64Array): Float64Array {
    return this.target.chart?.toUser(point) ?? point;
  }

  /** In the user's coordinates, with `foremost` first. */
  describe(point: Float64Array, ...foremost: number[]): string {
    const user = this.toUser(point), order = [...new Set([...foremost, ...user.keys()])];
    const parts = order.slice(0, 6).map((i) => `${this.name(i)} = ${shown(user[i])}`);
    return `${parts.join(", ")}${order.length > 6 ? ", ..." : ""}`;
  }
}
