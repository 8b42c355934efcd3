import {
  correlationsOf,
  packLower,
  tabulate,
  timesTransposed,
  triangle,
} from "../../../numeric/linear_algebra.ts";
import { singular, vanished } from "./boundaries.ts";
import { type Fixed, type Part, slotted } from "./parameters.ts";

/** Normal random coefficients. `spreads` are their regressors', in units of the errors. */
export function randomPart(
  names: string[],
  spreads: number[],
  correlated: boolean,
  fixed: Fixed,
): Part {
  const count = names.length, deviations = names.map((name) => `sd(${name})`);
  const yardsticks = (values: number[]) =>
    values.map((value, i) => i < count ? Math.max(value, 1 / spreads[i]) : 1);
  const atZero = (values: number[]) =>
    vanished(deviations, spreads.map((spread, a) => (values[a] * spread) ** 2), 0.1);
  if (!correlated) {
    const part = slotted(
      deviations.map((name, a) => ({
        name,
        start: 0.3,
        value: (x: number) => Math.abs(x) / spreads[a],
      })),
      "random",
      fixed,
    );
    return {
      ...part,
      natural(free) {
        const values = part.reported(free);
        if (values.some((value) => value < 0)) return [NaN];
        return packLower(tabulate(count, count, (a, b) => a === b ? values[a] ** 2 : 0));
      },
      yardsticks: (free) => yardsticks(part.reported(free)),
      boundaries: (free) =>
        atZero(part.reported(free).map((value, a) => part.parameters[a].fixed ? Infinity : value)),
    };
  }
  const matrixOf = (free: number[]) => {
    const root = tabulate(count, count, (a, b) => b > a ? 0 : free[triangle(a) + b] / spreads[a]);
    return timesTransposed(root, root);
  };
  const reported = (free: number[]) => {
    const matrix = matrixOf(free);
    return [
      ...matrix.map((row, a) => Math.sqrt(row[a])),
      ...correlationsOf(matrix).flatMap((row, a) => row.slice(0, a)),
    ];
  };
  const pairs = names.flatMap((second, a) =>
    names.slice(0, a).map((first) => `cor(${first},${second})`)
  );
  return {
    start: packLower(tabulate(count, count, (a, b) => a === b ? 0.3 : 0)),
    parameters: [...deviations, ...pairs].map((name) => ({ name, kind: "random", fixed: false })),
    natural: (free) => packLower(matrixOf(free)),
    reported,
    yardsticks: (free) => yardsticks(reported(free)),
    boundaries: (
      free,
    ) => [...atZero(reported(free)), ...singular(names, matrixOf(free), "random coefficients")],
  };
}
