/**
 * Every method changes a layer by the sum, over a batch's keys, of a residual times a row that it
 * solves for. They differ only in a metric Y, which says how cheap each direction of key space is
 * to use: the rows are those of (ridge I + K Y')^-1 Y, over the earlier keys and the new together.
 */
import { type Algebra, Dense, rankFor } from "../../../numeric/algebra.ts";
import { dot } from "../../../numeric/linear_algebra.ts";
import { median } from "../../../numeric/numbers.ts";

export interface Metric {
  /** Multiplies rows of keys by a positive semidefinite matrix, such as the inverse of their moment. */
  apply(keys: Dense): Dense;
  /** Restricts the residuals, where a method cannot write every output. */
  restrict?(residuals: Dense): Dense;
}

export interface Solver {
  /** The rows that go with the residuals of these keys. */
  solve(keys: Dense): Dense;
  /** Makes later solves leave these keys' outputs alone. */
  protect(keys: Dense): void;
}

/** One edit delivers q / (lambda + q) of its residual, so this makes a typical one deliver `share`. */
export function calibratedLambda(metric: Metric, keys: Dense, share: number): number {
  const weighted = metric.apply(keys);
  const sizes = Array.from({ length: keys.rows }, (_, i) => dot(keys.row(i), weighted.row(i)));
  return median(sizes) * (1 - share) / share || 1;
}

/** Keeps a system with repeated keys solvable. */
const EXACT_RIDGE = 1e-9;

/** Costs nothing in the square of the keys' width. With `exact`, new keys are met in full, as in EMMET. */
export class ThinSolver implements Solver {
  /** The earlier Y, divided by the Cholesky factor of I + K Y'. Growing this grows that factor. */
  #whitened?: Dense;

  constructor(
    readonly algebra: Algebra,
    readonly metric: Metric,
    readonly settings: { lambda: number; exact?: boolean },
  ) {}

  solve(keys: Dense): Dense {
    const { own, gram } = this.#beyondEarlier(keys);
    return this.algebra.solve(
      gram.plusIdentity(this.settings.exact ? EXACT_RIDGE * Math.max(...gram.diagonal()) || 1 : 1),
      own,
    );
  }

  protect(keys: Dense): void {
    const { own, gram } = this.#beyondEarlier(keys),
      whitened = this.algebra.divide(this.algebra.cholesky(gram.plusIdentity(1)), own);
    this.#whitened = Dense.stack([this.#whitened ?? [], whitened].flat());
  }

  #beyondEarlier(keys: Dense) {
    const { algebra, settings: { lambda } } = this,
      earlier = this.#whitened,
      alone = this.metric.apply(keys).map((x) => x / lambda);
    const own = earlier
      ? alone.plus(algebra.times(algebra.inner(keys, earlier), earlier), -1)
      : alone;
    return { own, gram: algebra.inner(keys, own) };
  }
}

/** MEMIT as published: a system as wide as the keys, for every batch. */
export class DenseSolver implements Solver {
  #system: Dense;

  constructor(readonly algebra: Algebra, moment: Dense, lambda: number) {
    this.#system = moment.map((x) => lambda * x);
  }

  solve(keys: Dense): Dense {
    return this.algebra.solve(this.#system.plus(this.algebra.outer(keys, keys)), keys.transposed())
      .transposed();
  }

  protect(keys: Dense): void {
    this.#system = this.#system.plus(this.algebra.outer(keys, keys));
  }
}

/** FastEdit's section 4.2: the leading singular directions, times their values. */
export function compressKeys(algebra: Algebra, keys: Dense, share: number, most: number): Dense {
  const wide = keys.rows > keys.columns,
    { values, vectors } = algebra.eigen(
      wide ? algebra.outer(keys, keys) : algebra.inner(keys, keys),
    );
  const leading = vectors.firstRows(Math.min(most, rankFor(values, share)));
  return wide ? leading.map((x, i) => x * Math.sqrt(values[i])) : algebra.times(leading, keys);
}

/**
 * Takes keys out of a history, compressed or not, so that they do not resist their own re-edit. With
 * k = c H, the history (I - b c' c) H has exactly k' k less. What is not in it stays out of c.
 */
export function withoutKeys(algebra: Algebra, history: Dense, keys: Dense): Dense {
  if (history.rows === 0 || keys.rows === 0) return history;
  const gram = algebra.inner(history, history);
  const mixes = algebra.solve(
    gram.plusIdentity(EXACT_RIDGE * Math.max(...gram.diagonal())),
    algebra.inner(history, keys),
  );
  const { values, vectors } = algebra.eigen(algebra.outer(mixes, mixes)),
    directions = algebra.inner(vectors, mixes);
  const shares = values.map((value) => value > 1 ? 1 / value : 1 / (1 + Math.sqrt(1 - value)));
  return history.plus(
    algebra.outer(directions.map((x, i) => x * shares[i]), algebra.times(directions, history)),
    -1,
  );
}
