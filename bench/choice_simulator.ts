/** Choice probabilities by counting simulated choices. It shares no code or formula with the kernels. */
import type { ErrorDistribution } from "../src/choice/mod.ts";
import type { Random } from "../src/numeric/random.ts";

type Matrix = number[][];

function product(a: Matrix, b: Matrix): Matrix {
  return a.map((row) => row.map((_, j) => row.reduce((sum, x, k) => sum + x * b[k][j], 0)));
}

/** (M S M)^(1/2), give or take a common error, by the coupled Newton-Schulz iteration. */
function centredRoot(covariance: Matrix): Matrix {
  const K = covariance.length;
  const identity = covariance.map((row, i) => row.map((_, j) => +(i === j)));
  const centring = identity.map((row) => row.map((x) => x - 1 / K));
  const centred = product(centring, product(covariance, centring));
  const trace = centred.reduce((sum, row, i) => sum + row[i], 0);
  let root = centred.map((row) => row.map((x) => x / trace + 1 / K)), inverse = identity;
  for (let i = 0; i < 60; i++) {
    const step = product(inverse, root).map((row, j) =>
      row.map((x, k) => (3 * identity[j][k] - x) / 2)
    );
    [root, inverse] = [product(root, step), product(step, inverse)];
  }
  return root.map((row) => row.map((x) => x * Math.sqrt(trace)));
}

export class ChoiceSimulator {
  /** Draws x K, to be multiplied by a covariance's root. */
  readonly #shocks: Float32Array;

  /** For t errors, df must be a whole number. */
  constructor({ family, df = 0 }: ErrorDistribution, K: number, draws: number, random: Random) {
    this.#shocks = new Float32Array(draws * K);
    for (let start = 0; start < draws * K; start += K) {
      let squares = 0;
      for (let i = 0; i < df; i++) squares += random.normal() ** 2;
      const deviation = family === "t" ? Math.sqrt(df / squares) : 1;
      for (let k = 0; k < K; k++) {
        this.#shocks[start + k] = family === "gumbel"
          ? -Math.log(-Math.log(random.uniform()))
          : deviation * random.normal();
      }
    }
  }

  shares(utilities: number[], covariance: Matrix): number[] {
    const K = utilities.length, shocks = this.#shocks, counts = utilities.map(() => 0);
    const root = Float64Array.from(centredRoot(covariance).flat());
    for (let start = 0; start < shocks.length; start += K) {
      let best = 0, highest = -Infinity;
      for (let j = 0; j < K; j++) {
        let total = utilities[j];
        for (let k = 0; k < K; k++) total += root[j * K + k] * shocks[start + k];
        if (total <= highest) continue;
        best = j;
        highest = total;
      }
      counts[best]++;
    }
    return counts.map((count) => count * K / shocks.length);
  }
}
