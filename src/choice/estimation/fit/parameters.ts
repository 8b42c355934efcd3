/** What the optimizer moves, and how that maps to the model and to the numbers reported. */
import type { Rows } from "../../../numeric/linear_algebra.ts";

export interface Parameter {
  name: string;
  kind: "utility" | "covariance" | "random";
  /** Held at a value that the user gave. */
  fixed: boolean;
}

/** Some of a model's parameters, as functions of free variables of order one. */
export interface Part {
  start: number[];
  parameters: Parameter[];
  /** Its share of the natural parameters; NaN where the variables give no valid model. */
  natural(free: number[]): number[];
  /** The value of each of `parameters`. */
  reported(free: number[]): number[];
  /** For each of `parameters`, the standard error past which it is weakly identified. */
  yardsticks(free: number[]): number[];
  boundaries(free: number[]): Boundary[];
}

/** Something that has reached the edge of its range. */
export interface Boundary {
  sentence: string;
  /** The parameter, where it is one alone that is at zero. */
  zero?: string;
}

/** The value at which the user holds a parameter, if any. */
export type Fixed = (name: string) => number | undefined;

export function joinParts(parts: Part[]): Part {
  const each = <T>(pick: (part: Part, free: number[]) => T[]) => (free: number[]) => {
    let offset = 0;
    return parts.flatMap((part) => pick(part, free.slice(offset, offset += part.start.length)));
  };
  return {
    start: parts.flatMap(({ start }) => start),
    parameters: parts.flatMap(({ parameters }) => parameters),
    natural: each((part, free) => part.natural(free)),
    reported: each((part, free) => part.reported(free)),
    yardsticks: each((part, free) => part.yardsticks(free)),
    boundaries: each((part, free) => part.boundaries(free)),
  };
}

/** A value that is either the user's or a function of one free variable. */
export interface Slot {
  name: string;
  start: number;
  value(free: number): number;
}

/** The bookkeeping of a part in which each parameter has a variable of its own. */
export function slotted(
  slots: Slot[],
  kind: Parameter["kind"],
  fixed: Fixed,
): Pick<Part, "start" | "parameters" | "reported"> {
  const given = slots.map(({ name }) => fixed(name));
  return {
    start: slots.filter((_, i) => given[i] === undefined).map(({ start }) => start),
    parameters: slots.map(({ name }, i) => ({ name, kind, fixed: given[i] !== undefined })),
    reported(free) {
      let next = 0;
      return slots.map(({ value }, i) => given[i] ?? value(free[next++]));
    },
  };
}

/** Coefficients, each free as its product with its regressor's `spread`. */
export function coefficientPart(
  names: string[],
  spreads: number[],
  starts: number[],
  fixed: Fixed,
): Part {
  const slots = names.map((name, c) => ({
    name,
    start: starts[c] * spreads[c],
    value: (x: number) => x / spreads[c],
  }));
  const part = slotted(slots, "utility", fixed);
  return {
    ...part,
    natural: part.reported,
    yardsticks: () => spreads.map((spread) => 10 / spread),
    boundaries: () => [],
  };
}

/**
 * One row for each variable: the derivatives of `f` in it. The maps here are mostly quadratic, for
 * which central differences are exact, and their zeros stay zeros.
 */
export function derivativesOf(f: (free: number[]) => number[], free: number[]): Rows {
  return free.map((x, i) => {
    const h = 1e-6 * Math.max(1, Math.abs(x)), behind = f(free.with(i, x - h));
    return f(free.with(i, x + h)).map((ahead, j) => (ahead - behind[j]) / (2 * h));
  });
}
