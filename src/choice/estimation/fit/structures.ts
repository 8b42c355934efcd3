/**
 * Covariance structures. A variance is always a square of free variables, and not an exponential.
 * A maximum on the boundary is then an ordinary one at zero, which the optimizer reaches quickly.
 */
import { listed } from "../../../formats/names.ts";
import { InputError } from "../../../input_error.ts";
import {
  cholesky,
  dot,
  eigenpairs,
  fromEigenpairs,
  packLower,
  type Rows,
  tabulate,
  timesTransposed,
  triangle,
  unpackLower,
} from "../../../numeric/linear_algebra.ts";
import type { Structure } from "../options.ts";
import { singular, VANISHED, vanished } from "./boundaries.ts";
import { type Boundary, type Fixed, type Part, type Slot, slotted } from "./parameters.ts";

export interface Frame {
  base: string;
  /** The other alternatives. The first one's difference from the base has variance `scale`. */
  others: string[];
  scale: number;
  factors: number;
  fixed: Fixed;
  /** In a full covariance, the least share of a difference's variance that earlier ones leave unexplained. */
  floor: number;
}

/** A trace of extra variance keeps a boundary solution within what the kernels accept. */
function packed(matrix: Rows): number[] {
  return packLower(
    matrix.map((row, i) => i === 0 ? row : row.with(i, row[i] * (1 + 1e-8) + 1e-10 * matrix[0][0])),
  );
}

function runaway({ others, base, scale }: Frame, matrix: Rows): Boundary[] {
  const names = others.filter((_, i) => matrix[i][i] * VANISHED > scale).map((name) =>
    `var(${name})`
  );
  if (names.length === 0) return [];
  const sentence = `The first variance is tiny beside ${listed(names)}, so ${
    others[0]
  } and ${base} have nearly the same error.`;
  return [{ sentence }];
}

function independentErrors({ others, scale }: Frame): Rows {
  return tabulate(others.length, others.length, (i, j) => i === j ? scale : scale / 2);
}

function independent(frame: Frame): Part {
  const none = () => [];
  return {
    start: [],
    parameters: [],
    natural: () => packLower(independentErrors(frame)),
    reported: none,
    yardsticks: none,
    boundaries: none,
  };
}

/** A positive definite matrix near `guess` with the entries of `given` that are not NaN, by alternating projections. */
function completed(guess: Rows, given: Rows): Rows {
  const d = guess.length,
    least = 0.05 * Math.min(...given.flatMap((row, i) => row[i] > 0 ? [row[i]] : []));
  for (let round = 0; round < 100; round++) {
    const imposed = tabulate(d, d, (i, j) => Number.isNaN(given[i][j]) ? guess[i][j] : given[i][j]),
      pairs = eigenpairs(imposed);
    if (pairs[0].value > least / 2) return imposed;
    guess = fromEigenpairs(pairs, (value) => Math.max(value, least));
  }
  return guess;
}

/** By its Cholesky factor, in which a fixed variance or covariance determines one entry. */
function full(frame: Frame): Part {
  const { others, scale } = frame, d = others.length;
  const pairs = others.flatMap((_, i) => others.slice(0, i + 1).map((_, j) => [i, j])).slice(1);
  const names = pairs.map(([i, j]) =>
    i === j ? `var(${others[i]})` : `cov(${others[j]},${others[i]})`
  );
  const given = names.map(frame.fixed);
  const entryOf = (x: number, diagonal: boolean, explained: number) =>
    diagonal ? Math.sqrt(x * x + frame.floor * explained) : x;
  const matrixOf = (free: number[]) => {
    const factor = tabulate(d, d, (i, j) => i + j === 0 ? Math.sqrt(scale) : 0);
    let next = 0;
    pairs.forEach(([i, j], entry) => {
      const value = given[entry], rest = (value ?? 0) - dot(factor[i], factor[j]);
      factor[i][j] = value === undefined
        ? entryOf(Math.sqrt(scale) * free[next++], i === j, -rest)
        : i === j
        ? Math.sqrt(rest)
        : rest / factor[j][j];
    });
    return timesTransposed(factor, factor);
  };
  const initial = cholesky(
    completed(
      independentErrors(frame),
      unpackLower([scale, ...given.map((value) => value ?? NaN)], d),
    ),
  );
  const start = pairs.flatMap(([i, j], entry) =>
    given[entry] === undefined ? [initial[i][j] / Math.sqrt(scale)] : []
  );
  const entries = (pick: (matrix: Rows, i: number, j: number) => number) => (free: number[]) => {
    const matrix = matrixOf(free);
    return pairs.map(([i, j]) => pick(matrix, i, j));
  };
  return {
    start,
    parameters: names.map((name, i) => ({
      name,
      kind: "covariance",
      fixed: given[i] !== undefined,
    })),
    natural: (free) => packed(matrixOf(free)),
    reported: (free) =>
      entries((matrix, i, j) => matrix[i][j])(free).map((value, i) => given[i] ?? value),
    yardsticks: entries((matrix, i, j) => Math.sqrt(matrix[i][i] * matrix[j][j])),
    boundaries(free) {
      const matrix = matrixOf(free);
      return [
        ...vanished(others.map((name) => `var(${name})`), matrix.map((row, i) => row[i]), scale),
        ...singular(others, matrix, `errors' differences from ${frame.base}`, frame.floor),
        ...runaway(frame, matrix),
      ];
    },
  };
}

/** A structure whose parameters each have a variable, given how they make the matrix. */
function fromSlots(
  frame: Frame,
  slots: Slot[],
  variances: string[],
  matrixOf: (value: (name: string) => number) => Rows,
): Part {
  const part = slotted(slots, "covariance", frame.fixed),
    places = new Map(slots.map(({ name }, i) => [name, i]));
  const lookup = (free: number[]) => {
    const values = part.reported(free);
    return (name: string) => values[places.get(name)!];
  };
  return {
    ...part,
    natural: (free) =>
      variances.map(lookup(free)).some((value) => value < 0)
        ? [NaN]
        : packed(matrixOf(lookup(free))),
    yardsticks: (free) =>
      part.reported(free).map((value, i) =>
        Math.max(
          Math.abs(value),
          variances.includes(slots[i].name) ? frame.scale : Math.sqrt(frame.scale),
        )
      ),
    boundaries(free) {
      const estimated = variances.filter((name) => !part.parameters[places.get(name)!].fixed),
        matrix = matrixOf(lookup(free));
      return [
        ...vanished(estimated, estimated.map(lookup(free)), frame.scale),
        ...runaway(frame, matrix),
      ];
    },
  };
}

/** Independent errors with their own variances. The base's and the first's add up to the scale. */
function diagonal(frame: Frame): Part {
  const { base, others, scale } = frame, d = others.length;
  if (d === 1) return independent(frame);
  const names = [base, ...others.slice(1)].map((name) => `var(${name})`);
  const slots = names.map((name, i) => ({
    name,
    start: i === 0 ? Math.PI / 4 : Math.SQRT1_2,
    value: (x: number) => scale * (i === 0 ? Math.sin(x) : x) ** 2,
  }));
  const part = fromSlots(frame, slots, names, (value) => {
    const common = value(names[0]);
    return tabulate(d, d, (i, j) => i !== j ? common : i === 0 ? scale : common + value(names[i]));
  });
  const first = (free: number[]) =>
    vanished([`var(${others[0]})`], [scale - part.reported(free)[0]], scale);
  return { ...part, boundaries: (free) => [...first(free), ...part.boundaries(free)] };
}

/** Huch and Keane's anchored form (2026, Eq. 47): the first difference is the first factor. */
function factor(frame: Frame): Part {
  const { others, scale, factors } = frame, d = others.length, deviation = Math.sqrt(scale);
  const loading = (i: number, f: number) => `loading${factors > 1 ? f + 1 : ""}(${others[i]})`;
  const unique = others.slice(1).map((name) => `uniqueness(${name})`);
  const slots: Slot[] = [];
  for (let f = 0; f < factors; f++) {
    for (let i = Math.max(1, f); i < d; i++) {
      slots.push({
        name: loading(i, f),
        start: f === 0 ? 0.5 : 0.3 / f,
        value: (x) => deviation * x,
      });
    }
  }
  slots.push(...unique.map((name) => ({ name, start: 0.8, value: (x: number) => scale * x * x })));
  if (slots.length >= triangle(d) && d > 1) {
    throw new InputError(
      `${factors} factors have more parameters than a full covariance of ${
        d + 1
      } alternatives. Use fewer \`factors\`.`,
    );
  }
  return fromSlots(frame, slots, unique, (value) => {
    const loadings = tabulate(
      d,
      factors,
      (i, f) => f > i ? 0 : i === 0 ? deviation : value(loading(i, f)),
    );
    return timesTransposed(loadings, loadings).map((row, i) =>
      i === 0 ? row : row.with(i, row[i] + value(unique[i - 1]))
    );
  });
}

export function errorPart(structure: Structure, frame: Frame): Part {
  return { full, factor, diagonal, independent }[structure](frame);
}
