/**
 * The evidence for a break of each size, near a strict fit. The network is linearized there, so the
 * evidence is exact and free of local optima. The other paths lose their equivariant directions
 * first, and what is left changes the function only in ways that break the symmetry: they cannot
 * win by lending the network capacity.
 */
import { type Algebra, Dense } from "../../numeric/algebra.ts";
import { Random } from "../../numeric/random.ts";
import { type Fit, jacobianOf, linearize, type Problem, sumOfSquares, weightsOf } from "./fit.ts";
import type { Slot } from "./design.ts";
import type { Path } from "./paths.ts";
import type { DiscoveryPlan } from "./plan.ts";
import { column, Ridge } from "./ridge.ts";

/** A log evidence ratio that settles a question: odds of about 20 to 1. */
export const DECISIVE = 3;
/** A tensor whose residual is over so many times the usual one is weighted down to that. */
const OUTLYING = 2.5;
/** A path's directions are levelled up to this share of the number of outputs. */
const LEVELLED_SHARE = 1 / 3;
/** A break must have more evidence than so many copies of the residuals with random signs. */
const FLIPS = 39;

export interface Breaking {
  /** Of a break under the tolerance, or none, against a larger one. */
  logEvidenceRatio: number;
  /** The root mean square of the break, if the data show one, and otherwise 0. */
  size: number;
}

/**
 * A weight for each predicted number, shared within a tensor. Wild rows, and outputs that are
 * noisier than the rest, would otherwise be fitted as a break.
 */
function trustIn(residuals: Dense, outputs: Slot[], floor: number): Float64Array {
  const trust = new Dense(residuals.rows, residuals.columns);
  for (const { at, size } of outputs) {
    const squares = Array.from(
      { length: residuals.rows },
      (_, row) => sumOfSquares(residuals.row(row).subarray(at, at + size)) / size,
    );
    const usual = squares.toSorted((a, b) => a - b)[Math.floor(0.7 * squares.length)];
    const cap = OUTLYING ** 2 * Math.max(usual, floor);
    const spread = squares.reduce((sum, x) => sum + Math.min(x, cap), 0) / squares.length;
    squares.forEach((square, row) =>
      trust.row(row).fill(
        Math.sqrt(Math.min(1, cap / square) / Math.max(spread, floor)),
        at,
        at + size,
      )
    );
  }
  return trust.data;
}

/**
 * Directions, a row each, recombined so that the strongest weigh alike. Hidden units are often nearly
 * collinear, and a break may lie in their differences. Levelling all would look just like noise.
 */
function levelled(algebra: Algebra, directions: Dense): Dense {
  const count = directions.columns, total = sumOfSquares(directions.data);
  let ridge = 1e-6 * total / count;
  if (directions.rows > count) {
    directions = algebra.cholesky(algebra.outer(directions, directions).plusIdentity(1e-3 * ridge))
      .transposed();
  }
  const gram = algebra.inner(directions, directions);
  for (;; ridge *= 30) {
    const level = algebra.divide(algebra.cholesky(gram.plusIdentity(ridge)), directions);
    if (sumOfSquares(level.data) <= LEVELLED_SHARE * count) return level;
  }
}

/** The breaking directions, with a prior under which they add 1 to the mean square, each path alike. */
function breakingFeatures(problem: Problem, strict: Fit, paths: Path[], candidate: number): Dense {
  const weights = weightsOf(problem.network, strict), count = problem.outputs.data.length;
  const own = paths.filter((path) => path.candidate === candidate);
  const families = paths.filter((path) => !own.includes(path))
    .map((path) => jacobianOf(problem, weights, [path], undefined, own))
    .filter((jacobian) => sumOfSquares(jacobian.data) > 1e-9 * count)
    .map((jacobian) => levelled(problem.algebra, jacobian.transposed()));
  const scaled = families.map((family) => {
    const scale = Math.sqrt(count / families.length) / family.norm();
    return family.map((x) => scale * x);
  });
  return Dense.stack([new Dense(0, count), ...scaled]).transposed();
}

/** A prior on the break, and what follows. The sizes are root mean squares. */
interface Outcome {
  prior: number;
  fitted: number;
  /** How far from that the noise lets the break be. */
  margin: number;
  logEvidence: number;
}

/** Compares the best prior for a small break with the best for a large one. */
function scan(none: Outcome, tolerance: number, under: (prior: number) => Outcome) {
  const outcomes = [none];
  let best = none;
  const shown = () => best.logEvidence - none.logEvidence > DECISIVE;
  // A break that shows is measured by what it fits. One that does not has only its prior's size.
  const isLarge = ({ prior, fitted, margin }: Outcome) => {
    if (!shown()) return prior >= tolerance;
    if (prior <= best.prior) return fitted >= tolerance;
    return Math.min(best.fitted * prior / best.prior, fitted + margin) >= tolerance;
  };
  for (let step = -8; step <= 20; step++) {
    const outcome = under(tolerance * 2 ** (step / 2));
    outcomes.push(outcome);
    if (outcome.logEvidence > best.logEvidence) best = outcome;
    else if (isLarge(outcome) && outcome.prior >= 2 * best.prior) break;
  }
  const most = (some: Outcome[]) => Math.max(...some.map(({ logEvidence }) => logEvidence));
  return {
    logEvidenceRatio: most(outcomes.filter((own) => !isLarge(own))) -
      most([...outcomes.filter(isLarge), outcomes.at(-1)!]),
    size: shown() ? best.fitted : 0,
    best,
  };
}

export function breakingOf(
  problem: Problem,
  strict: Fit,
  { paths, outputs, seed }: DiscoveryPlan,
  candidate: number,
  tolerance: number,
): Breaking {
  const { algebra } = problem, { jacobian, position, residuals } = linearize(problem, strict);
  const count = residuals.length, deviation = Math.sqrt(strict.noise);
  const trust = trustIn(
    new Dense(problem.outputs.rows, problem.outputs.columns, residuals),
    outputs,
    problem.floor / strict.noise,
  );
  const weighted = (matrix: Dense, factor = 1) => matrix.map((x, i) => x * trust[i] * factor);

  // Integrates the strict parameters out, leaving what they cannot explain and the cost of the rest.
  const symmetric = weighted(jacobian),
    system = algebra.outer(symmetric, symmetric).plusIdentity(1);
  const unexplained = (matrix: Dense) => {
    const used = algebra.solve(system, algebra.outer(symmetric, matrix));
    return Dense.stack([matrix.plus(algebra.times(symmetric, used), -1), used]);
  };
  const { data: target } = unexplained(
    weighted(column(residuals).plus(algebra.times(jacobian, column(position)))),
  );
  const ridge = new Ridge(
    algebra,
    unexplained(weighted(breakingFeatures(problem, strict, paths, candidate), 1 / deviation)),
  );

  const directions = Math.min(ridge.features.columns, count);
  const outcome = (prior: number, change: Float64Array, cost: number, logDeterminant: number) => {
    // The noise is at its best, since what a break explains is no longer noise.
    const scale = Math.max(cost / count, problem.floor / strict.noise);
    return {
      prior,
      fitted: deviation * Math.sqrt(sumOfSquares(trust.map((own, i) => change[i] / own)) / count),
      margin: 2 * deviation * Math.sqrt(scale * directions / count),
      logEvidence: -(cost / scale + count * Math.log(scale) + logDeterminant) / 2,
    };
  };
  const unbroken = (own: Float64Array) => outcome(0, new Float64Array(count), sumOfSquares(own), 0);
  const under = (prior: number, targets: Float64Array[]) => {
    const { solve, logDeterminant } = ridge.at(prior ** -2);
    return targets.map((own) => {
      const found = solve(own), change = ridge.predict(found);
      const misfit = sumOfSquares(change.map((x, i) => own[i] - x));
      return outcome(prior, change, misfit + sumOfSquares(found) / prior ** 2, logDeterminant);
    });
  };
  const { best, ...found } = scan(
    unbroken(target),
    tolerance,
    (prior) => under(prior, [target])[0],
  );
  if (found.size === 0) return found;

  // Errors that are correlated within a row pass for a break, but do so with any sign for each row.
  const random = new Random(seed, 3), { rows, columns } = problem.outputs;
  const flipped = Array.from({ length: FLIPS }, () => {
    const signs = Array.from({ length: rows }, () => 2 * random.integer(2) - 1);
    return column(target.slice(0, count).map((x, at) => x * signs[Math.floor(at / columns)]));
  });
  const copies = unexplained(Dense.join(flipped)).split(FLIPS).map(({ data }) => data);
  const gains = under(best.prior, [target, ...copies]).map((own, i) =>
    own.logEvidence - unbroken(copies[i - 1] ?? target).logEvidence
  );
  return gains[0] > Math.max(...gains.slice(1)) + DECISIVE
    ? found
    : { logEvidenceRatio: Math.max(0, found.logEvidenceRatio), size: 0 };
}
