// The loop over a request's rows. Two problems can share the SIMD lanes only if they have equally
// many rivals, so each waits until another of its size arrives; the leftovers run alone at the end.

import { correctedEp } from "./corrected_ep";
import { Contest, CONTEST_RIVAL_BYTES, depth, reverseDifferences, rival } from "./differences";
import { scatterGradient, takeDifferences } from "./differences";
import { emulate } from "./emulator";
import { gatherInputs, writeInputs } from "./emulator_inputs";
import { finalSite, propagate } from "./ep";
import { exact } from "./exact";
import { ghk } from "./ghk";
import { add, below, either, fma, get, getDouble, larger, magnitude, MAX_DIMENSION } from "./lanes";
import { mul, putDouble, shared, smaller, splat, square } from "./lanes";
import { positiveDefinite, R, result, Z } from "./orthant";

// The same numbers are in src/choice/kernel.ts.
const enum Method {
  EXACT,
  EP,
  GHK,
  SORTED_GHK,
  EMULATOR,
  FEATURES,
}

/** What to compute, and where. The caller fills it as consecutive 32-bit words; 0 is "absent". */
@unmanaged
export class Batch {
  method: i32;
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
const KEYS = memory.data(MAX_DIMENSION * 8, 8);
const PAIR = memory.data(32, 16);

function contest(index: i32): Contest {
  return changetype<Contest>(CONTESTS + <usize> index * offsetof<Contest>());
}

/** Puts the rivals that bind most first, by EP's pull on each. */
function sortRivals(d: i32, own: Contest, lane: i32): void {
  for (let i = 0; i < d; i++) {
    const pull = finalSite(d, i).pull, moved = rival(own, i);
    const key = lane ? f64x2.extract_lane(pull, 1) : f64x2.extract_lane(pull, 0);
    let place = i;
    for (; place > 0 && getDouble(KEYS, place - 1) < key; place--) {
      putDouble(KEYS, place, getDouble(KEYS, place - 1));
      store<i32>(own.rivals + (<usize> place << 2), rival(own, place - 1));
    }
    putDouble(KEYS, place, key);
    store<i32>(own.rivals + (<usize> place << 2), moved);
  }
}

/** `row`, or the row of a flagged lane if that is earlier. */
function earliest(row: i32, flagged: v128, a: Contest, b: Contest): i32 {
  const lanes = i64x2.bitmask(flagged);
  return min(lanes & 1 ? min(row, a.row) : row, lanes & 2 ? b.row : row);
}

function outsideRange(d: i32): v128 {
  let lowest = splat(0), strongest = lowest;
  for (let i = 0; i < d; i++) {
    lowest = smaller(lowest, get(Z, i));
    for (let j = 0; j < i; j++) strongest = larger(strongest, magnitude(get(R, i * d + j)));
  }
  const tooMany = below(shared(batch.range, 0), splat(d + 1));
  const tooFar = below(shared(batch.range, 1), magnitude(lowest));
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
  if (batch.range && method != Method.EXACT) {
    batch.outsideRow = earliest(batch.outsideRow, outsideRange(d), a, b);
  }
  if (method == Method.SORTED_GHK) {
    propagate(d);
    for (let lane = 0; lane < lanes; lane++) sortRivals(d, lane ? b : a, lane);
    takeDifferences(K, d, a, b);
  }
  if (method == Method.EXACT) exact(d, gradient);
  else if (method == Method.EMULATOR) emulate(d, gradient);
  else if (method == Method.EP || method == Method.FEATURES) correctedEp(d, gradient);
  else ghk(d, gradient);
  if (method == Method.FEATURES) gatherInputs(d);

  const scale = square(depth), value = mul(smaller(result.logProbability, splat(0)), scale);
  const rounding = fma(magnitude(value), splat(1e-14), splat(1e-14));
  v128.store(PAIR, value);
  v128.store(PAIR, add(mul(result.error, scale), rounding), 16);
  if (gradient) reverseDifferences(d, f64x2(a.weight, b.weight));
  for (let lane = 0; lane < lanes; lane++) {
    const own = lane ? b : a;
    putDouble(batch.logProbabilities, own.slot, getDouble(PAIR, lane));
    putDouble(batch.errors, own.slot, getDouble(PAIR, 2 + lane));
    if (gradient) scatterGradient(K, d, own, lane);
    if (method == Method.FEATURES) writeInputs(d, lane, batch.features, own.slot);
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
