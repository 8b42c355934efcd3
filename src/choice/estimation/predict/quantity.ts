import { criticalValue } from "../../../numeric/distributions.ts";
import { combine } from "../../../numeric/linear_algebra.ts";

/** A function of the model's parameters: its value, and then its change along each uncertain direction. */
export type Quantity = number[];

export interface Interval {
  estimate: number;
  standardError: number;
  lower: number;
  upper: number;
}

export function difference(a: Quantity, b: Quantity): Quantity {
  return combine([a, b], [1, -1], a.length);
}

export function ratio(a: Quantity, b: Quantity): Quantity {
  const value = a[0] / b[0];
  return combine([a, b], [1 / b[0], -value / b[0]], a.length).with(0, value);
}

/** Returns a function that gives a quantity's delta-method interval. */
export function intervalsAt(level: number): (quantity: Quantity) => Interval {
  const z = criticalValue(level);
  return ([estimate, ...changes]) => {
    const standardError = Math.hypot(...changes);
    return {
      estimate,
      standardError,
      lower: estimate - z * standardError,
      upper: estimate + z * standardError,
    };
  };
}
