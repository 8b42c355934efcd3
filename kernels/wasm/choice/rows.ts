// The loop over a request's rows. Two problems can share the SIMD lanes only if they have equally
// many rivals, so each waits until another of its size arrives; the leftovers run alone at the end.

import {
  Contest,
  CONTEST_RIVAL_BYTES,
  limitDepth,
  lowestGap,
  reverseDifferences,
} from "./differences";
import { scatterGradient, takeDifferences } from "./differences";
import { writeInputs } from "./emulator_inputs";
import { drawCount } from "./ghk";
import { propagate, sweepAtLeast } from "./ep";
import { solveGumbel } from "./gumbel";
import { below, either, fma, get, getDouble, larger, magnitude, MAX_DIMENSION } from "./lanes";
import { mul, putDouble, shared, smaller, splat, square } from "./lanes";
import { forgetRoot, reverseLoadings } from "./loadings";
import { Method, solveOrthant } from "./methods";
import { sortByPull } from "./order";
import { positiveDefinite, R, result } from "./orthant";
import { solveStudent } from "./student";

// In the order of `FAMILIES`, in src/choice/request.ts.
const enum Family {
  NORMAL,
  STUDENT,
  GUMBEL,
}

/** What to compute, and where. The caller fills it as consecutive 32-bit words; 0 is "absent". */
@unmanaged
export class Batch {
  method: i32;
  family: i32;
  /** Problems with up to this many rivals are solved exactly, whatever the method. */
  exactRivals: i32;
  rows: i32;
  alternatives: i32;
  /** 1 where each row has its own covariance. */
  perRow: i32;
  /** 1 to add up the covariance gradients, instead of giving one for each alternative evaluated. */
  summed: i32;
  utilities: usize;
  covariance: usize;
  /** Bytes. */
  available: usize;
  /** i32 indices. Without them, every available alternative of every row is evaluated. */
  chosen: usize;
  weights: usize;
  /** Three doubles: the most alternatives, the largest gap and the largest correlation. */
  range: usize;
  /** For t errors: the rules of student.ts for `method`, and for problems solved exactly. */
  rule: usize;
  exactRule: usize;
  logProbabilities: usize;
  errors: usize;
  /** Outputs that start at zero. */
  utilitiesBar: usize;
  covarianceBar: usize;
  features: usize;
  /** Set by `run`: the first row that is degenerate, and that is outside `range`; or `rows`. */
  degenerateRow: i32;
  outsideRow: i32;
}

export const BATCH = memory.data(offsetof<Batch>(), 4);
const batch = changetype<Batch>(BATCH);

// Record d is the problem of that size that is waiting, if any. Record 0 is the one just read.
const CONTESTS = memory.data(<i32> offsetof<Contest>() * (MAX_DIMENSION + 1), 8);
const RIVALS = memory.data(CONTEST_RIVAL_BYTES * (MAX_DIMENSION + 1), 4);
const DRAWS_A_SWEEP = 128;
/** So that the caller can square an error estimate. */
const LARGEST_ERROR: f64 = 1e120;

const PAIR = memory.data(32, 16);

function contest(index: i32): Contest {
  return changetype<Contest>(CONTESTS + <usize> index * offsetof<Contest>());
}

/** `row`, or the row of a flagged lane if that is earlier. */
function earliest(row: i32, flagged: v128, a: Contest, b: Contest): i32 {
  const lanes = i64x2.bitmask(flagged);
  return min(lanes & 1 ? min(row, a.row) : row, lanes & 2 ? b.row : row);
}

/** The method saw the gaps times `shrink`. */
function outsideRange(d: i32, shrink: v128): v128 {
  let strongest = splat(0);
  for (let i = 0; i < d; i++) {
    for (let j = 0; j < i; j++) strongest = larger(strongest, magnitude(get(R, i * d + j)));
  }
  const tooMany = below(shared(batch.range, 0), splat(d + 1));
  const tooFar = below(shared(batch.range, 1), magnitude(mul(shrink, lowestGap(d))));
  return v128.or(v128.or(tooMany, tooFar), below(shared(batch.range, 2), strongest));
}

/** `a` and `b` may be the same. */
function solve(d: i32, a: Contest, b: Contest): void {
  const K = batch.alternatives, gradient = batch.utilitiesBar != 0, lanes = a == b ? 1 : 2;
  const degenerate = v128.not(v128.and(takeDifferences(K, d, a, b), positiveDefinite(d)));
  if (either(degenerate)) {
    batch.degenerateRow = earliest(batch.degenerateRow, degenerate, a, b);
    return;
  }
  const method = d <= batch.exactRivals ? Method.EXACT : batch.method;
  const gumbel = batch.family == Family.GUMBEL;
  sweepAtLeast(method == Method.GHK ? drawCount() / DRAWS_A_SWEEP : 0);
  if (method == Method.SORTED_GHK && !gumbel) {
    limitDepth(d);
    propagate(d);
    for (let lane = 0; lane < lanes; lane++) sortByPull(d, (lane ? b : a).rivals, lane);
    takeDifferences(K, d, a, b);
  }
  let depth = splat(1), shrink = depth;
  if (gumbel) solveGumbel(method, K, d, a, b, gradient);
  else if (batch.family == Family.STUDENT) {
    shrink = solveStudent(
      method,
      method == Method.EXACT ? batch.exactRule : batch.rule,
      d,
      gradient,
    );
  } else {
    depth = limitDepth(d);
    solveOrthant(method, d, gradient);
  }
  if (batch.range && method != Method.EXACT) {
    batch.outsideRow = earliest(batch.outsideRow, outsideRange(d, shrink), a, b);
  }

  const scale = square(depth), value = mul(smaller(result.logProbability, splat(0)), scale);
  const rounding = fma(magnitude(value), splat(1e-14), splat(1e-14));
  v128.store(PAIR, value);
  v128.store(PAIR, smaller(splat(LARGEST_ERROR), fma(result.error, scale, rounding)), 16);
  const weight = f64x2(a.weight, b.weight);
  if (gradient) reverseDifferences(d, weight, depth);
  if (gradient && gumbel && d > 1) reverseLoadings(d, weight);
  for (let lane = 0; lane < lanes; lane++) {
    const own = lane ? b : a;
    putDouble(batch.logProbabilities, own.slot, getDouble(PAIR, lane));
    putDouble(batch.errors, own.slot, getDouble(PAIR, 2 + lane));
    if (gradient) scatterGradient(K, d, own, lane);
    if (method == Method.FEATURES) {
      writeInputs(gumbel ? 2 * d + 1 : d, lane, batch.features, own.slot);
    }
  }
}

function submit(row: i32, alternative: i32, slot: i32, available: usize, d: i32): void {
  const K = batch.alternatives, vector = <usize> K << 3, matrix = vector * K;
  const waiting = contest(d), own = waiting.row < 0 ? waiting : contest(0);
  own.row = row;
  own.alternative = alternative;
  own.slot = slot;
  own.weight = batch.weights ? getDouble(batch.weights, row) : 1;
  own.utilities = batch.utilities + vector * row;
  own.covariance = batch.covariance + matrix * row * batch.perRow;
  own.utilitiesBar = batch.utilitiesBar + vector * slot;
  own.covarianceBar = batch.covarianceBar + (batch.summed ? 0 : matrix * slot);
  for (let k = 0, next = own.rivals; k < K; k++) {
    if (k == alternative || (available && !load<u8>(available + k))) continue;
    store<i32>(next, k);
    next += 4;
  }
  if (own == waiting) return;
  solve(d, waiting, own);
  waiting.row = -1;
}

function submitRow(row: i32): void {
  const K = batch.alternatives, available = batch.available ? batch.available + row * K : 0;
  let d = K - 1;
  if (available) { for (let k = 0; k < K; k++) d -= <i32> !load<u8>(available + k); }
  if (batch.chosen) {
    if (d) submit(row, load<i32>(batch.chosen + (<usize> row << 2)), row, available, d);
    return;
  }
  for (let j = 0; j < K; j++) {
    if (available && !load<u8>(available + j)) {
      putDouble(batch.logProbabilities, row * K + j, -Infinity);
    } else if (d) submit(row, j, row * K + j, available, d);
  }
}

export function run(): void {
  forgetRoot();
  batch.degenerateRow = batch.outsideRow = batch.rows;
  for (let d = 0; d < batch.alternatives; d++) {
    contest(d).row = -1;
    contest(d).rivals = RIVALS + <usize> d * CONTEST_RIVAL_BYTES;
  }
  for (let row = 0; row < batch.degenerateRow; row++) submitRow(row);
  for (let d = 1; d < batch.alternatives; d++) {
    if (contest(d).row >= 0) solve(d, contest(d), contest(d));
  }
}
