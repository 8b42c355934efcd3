/**
 * Random probit problems, for training the emulator and for measuring every method. A design gives
 * utilities and a root F of the covariance F F', so that errors are easy to draw.
 */
import type { Random } from "../numeric/random.ts";

export interface Scenario {
  utilities: Float64Array;
  /** One row for each alternative. */
  root: Float64Array[];
}

export type Design = (K: number, random: Random) => Scenario;

function rows(K: number, row: (i: number) => Iterable<number>): Float64Array[] {
  return Array.from({ length: K }, (_, i) => Float64Array.from(row(i)));
}

/** `value` at position i of `length`, and zeros. */
function unit(length: number, i: number, value: number): Float64Array {
  return new Float64Array(length).fill(value, i, i + 1);
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** Makes the last alternative an outside option, with no utility and no error. */
function withOutsideOption({ utilities, root }: Scenario): Scenario {
  utilities[utilities.length - 1] = 0;
  root[root.length - 1].fill(0);
  return { utilities, root };
}

/** A random assignment to nests of nearly equal size. */
function shuffledNests(K: number, count: number, random: Random): number[] {
  const nests: number[] = [];
  for (let i = 0; i < K; i++) nests.splice(random.integer(i + 1), 0, i % count);
  return nests;
}

/** Unit variances, and `correlations[n]` between any two members of nest n. */
function nestedRoot(nests: number[], correlations: number[]): Float64Array[] {
  return rows(nests.length, (i) => [
    ...unit(correlations.length, nests[i], Math.sqrt(correlations[nests[i]])),
    ...unit(nests.length, i, Math.sqrt(1 - correlations[nests[i]])),
  ]);
}

/**
 * The designs that accuracy is stated on: Huch and Keane's training distribution and their two
 * simulation designs, and two tight nests, which is the hardest case for every method.
 */
export const STANDARD_DESIGNS = {
  wishart: (K, random) => ({
    utilities: random.normals(K, 2),
    root: rows(K, () => random.normals(K + 2, 1 / Math.sqrt(K + 2))),
  }),
  dense(K, random) {
    const root = rows(K, () => random.normals(K + 10)), norm = Math.sqrt(dot(root[0], root[0]));
    return withOutsideOption({
      utilities: random.normals(K),
      root: root.map((row) => row.map((x) => x / norm)),
    });
  },
  factor: (K, random) =>
    withOutsideOption({
      utilities: random.normals(K),
      root: rows(K, (i) =>
        i === 0
          ? unit(K + 1, 0, 1)
          : [0.2 * random.normal(), ...unit(K, i, Math.exp(0.05 * random.normal()))]),
    }),
  nested(K, random) {
    const correlation = random.uniform(0.8, 0.99);
    return {
      utilities: random.normals(K, 0.5),
      root: nestedRoot(shuffledNests(K, 2, random), [correlation, correlation]),
    };
  },
} satisfies Record<string, Design>;

/** Covariances of the kinds that fitted models have, well past the standard designs. */
const WIDE_ROOTS: ((K: number, random: Random) => Float64Array[])[] = [
  function independent(K, random) {
    const spread = Math.max(0, random.uniform(-0.3, 1));
    return rows(K, (i) => unit(K, i, Math.exp(spread * random.normal())));
  },
  function wishart(K, random) {
    const freedom = K + Math.floor(random.logUniform(1, 4 * K)) - 1;
    return rows(K, () => random.normals(freedom, 1 / Math.sqrt(freedom)));
  },
  function factors(K, random) {
    const count = 1 + random.integer(4), own = random.logUniform(0.07, 1);
    return rows(K, (i) => [
      ...random.normals(count, 1 / Math.sqrt(count)),
      ...unit(K, i, own * Math.exp(0.3 * random.normal())),
    ]);
  },
  function nests(K, random) {
    const count = 2 + random.integer(Math.min(4, K - 2));
    const correlations = Array.from({ length: count }, () => 1 - random.logUniform(0.005, 0.8));
    const members = Array.from({ length: K }, (_, i) => i < 2 ? i : random.integer(count));
    const spread = random.uniform(0, 0.2);
    return nestedRoot(members, correlations).map((row) => {
      const scale = Math.exp(spread * random.normal());
      return row.map((x) => scale * x);
    });
  },
  function autoregressive(K, random) {
    const r = 1 - random.logUniform(0.02, 1);
    return rows(
      K,
      (i) => unit(K, 0, 0).map((_, k) => k > i ? 0 : r ** (i - k) * (k ? Math.sqrt(1 - r * r) : 1)),
    );
  },
];

/** Any of the wide covariances, with utilities from almost equal to far apart. */
export const wideDesign: Design = (K, random) => {
  const root = WIDE_ROOTS[random.integer(WIDE_ROOTS.length)](K, random);
  const spread = random.logUniform(0.1, 3), aligned = random.uniform() < 0.4 ? random.uniform() : 0;
  // Alternatives with similar errors often have similar utilities too.
  const common = drawErrors({ root }, random);
  const utilities = random.normals(K, Math.sqrt(1 - aligned))
    .map((own, i) => spread * (own + Math.sqrt(aligned) * common[i]));
  return random.uniform() < 0.2 ? withOutsideOption({ utilities, root }) : { utilities, root };
};

export function covarianceOf(root: Float64Array[]): Float64Array {
  const K = root.length, covariance = new Float64Array(K * K);
  for (let i = 0; i < K; i++) {
    for (let j = 0; j <= i; j++) {
      covariance[i * K + j] = covariance[j * K + i] = dot(root[i], root[j]);
    }
  }
  return covariance;
}

export function drawErrors({ root }: Pick<Scenario, "root">, random: Random): number[] {
  const shocks = random.normals(root[0].length);
  return root.map((row) => dot(row, shocks));
}

/** Simulates one choice. A `noise` above 1 widens the errors, so that unlikely choices occur. */
export function drawChoice(scenario: Scenario, random: Random, noise = 1): number {
  const totals = drawErrors(scenario, random).map((error, i) =>
    scenario.utilities[i] + noise * error
  );
  return totals.indexOf(Math.max(...totals));
}
