/** Larimar's memory as linear algebra (Das et al., Eq. 2-8 and Algorithm 1). Everything is by rows. */
import { type Algebra, Dense } from "../../numeric/algebra.ts";
import { range, sum } from "../../numeric/numbers.ts";

/** The usage starts from this times the identity, and so is never singular. */
export const RIDGE = 1e-6;
/** The paper's alpha. */
const SHARPNESS = 1e-3;

/** Holds the least-squares fit of everything written, whatever the order. */
export class Memory {
  /** The sum of w'w over what it holds. */
  #usage: Dense;
  #contents: Dense;

  constructor(readonly algebra: Algebra, rows: number, width: number) {
    this.#usage = new Dense(rows, rows).plusIdentity(RIDGE);
    this.#contents = new Dense(rows, width);
  }

  /** With a sign of -1 it forgets, and must be given exactly what was written. */
  update(weights: Dense, values: Dense, sign: 1 | -1): void {
    const { algebra } = this, errors = values.plus(this.read(weights), -1);
    this.#usage = this.#usage.plus(algebra.outer(weights, weights), sign);
    this.#contents = this.#contents.plus(
      algebra.solve(this.#usage, algebra.outer(weights, errors)),
      sign,
    );
  }

  read(weights: Dense): Dense {
    return this.algebra.times(weights, this.#contents);
  }
}

/** Eq. 7-8, from squared distances to the reference rows. An exact match takes all the weight. */
export function addressWeights(squares: number[]): number[] {
  const nearest = Math.min(...squares);
  const weights = squares.map((square) =>
    square === nearest ? 1 : Math.exp((nearest - square) / (2 * SHARPNESS * Math.max(nearest, 0)))
  );
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/**
 * Writes an episode in one shot, and reads it with the address part of a row. Without noise the
 * prior memory cancels, and the readout is the mix of the episode's rows that best fits the query.
 */
export function readEpisode(algebra: Algebra, episode: Dense, query: Dense): Dense {
  const addresses = new Dense(episode.rows, query.columns).map((_, i, j) => episode.row(i)[j]);
  const mix = algebra.solve(
    algebra.inner(addresses, addresses).plusIdentity(RIDGE),
    algebra.inner(addresses, query),
  );
  return algebra.outer(mix, episode);
}

/** Section 5.5: each chunk is a memory, and their readouts are the rows of the next level. */
export function readRecursively(algebra: Algebra, rows: Dense, query: Dense, chunk: number): Dense {
  const readouts = Array.from({ length: Math.ceil(rows.rows / chunk) }, (_, i) => {
    const own = range(i * chunk, Math.min((i + 1) * chunk, rows.rows));
    return readEpisode(algebra, rows.pick(own), query);
  });
  return readouts.length === 1
    ? readouts[0]
    : readRecursively(algebra, Dense.stack(readouts), query, chunk);
}
