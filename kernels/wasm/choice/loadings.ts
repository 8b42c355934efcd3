// Gumbel errors are (M S M)^(1/2) times independent shocks, one for each available alternative,
// where M centres. This file finds how each utility difference loads on the shocks, and reverses it.

import { addDifferencedBar, Contest, gather, rival } from "./differences";
import { add, at, below, bump, choose, clear, fma, fnma, get, MATRIX_BYTES } from "./lanes";
import {
  MAX_DIMENSION,
  mul,
  put,
  reciprocal,
  root,
  splat,
  sub,
  times,
  VECTOR_BYTES,
} from "./lanes";
import { reverseRoot, takeRoot } from "./matrix_root";

/** d x (d + 1). Each row has length one, and sums to zero. */
export const LOADINGS = memory.data(MATRIX_BYTES, 16);
export const LOADINGS_BAR = memory.data(MATRIX_BYTES, 16);

const ROOT = memory.data(MATRIX_BYTES, 16);
const ROOT_BAR = memory.data(MATRIX_BYTES, 16);
const INVERSE_LENGTH = memory.data(VECTOR_BYTES, 16);
const LINE = memory.data(VECTOR_BYTES, 16);

/** For each lane, what `ROOT` is of: the covariance's address, and the available alternatives. */
const HELD = memory.data(2 * (MAX_DIMENSION + 1) * 4, 4);
let heldSize = 0, inverseUnit = splat(1), leastEigenvalue = splat(1);
/** Each lane's own alternative's place among those available. */
let ownPlace = splat(0);

/** Addresses mean nothing from one batch to the next. */
export function forgetRoot(): void {
  heldSize = 0;
}

function heldEntry(lane: i32, i: i32): usize {
  return HELD + (<usize> (2 * i + lane) << 2);
}

function member(lane: i32, i: i32): i32 {
  return load<i32>(heldEntry(lane, 1 + i));
}

function hold(lane: i32, i: i32, word: i32): void {
  if (load<i32>(heldEntry(lane, i)) != word) heldSize = 0;
  store<i32>(heldEntry(lane, i), word);
}

/** Lists the available alternatives in order, and returns the place of the contest's own. */
function listMembers(d: i32, contest: Contest, lane: i32): i32 {
  let place = 0;
  while (place < d && rival(contest, place) < contest.alternative) place++;
  hold(lane, 0, <i32> contest.covariance);
  for (let i = 0; i <= d; i++) {
    hold(lane, 1 + i, i == place ? contest.alternative : rival(contest, i < place ? i : i - 1));
  }
  return place;
}

/** Replaces the symmetric X by M X M. */
function centre(n: i32, matrix: usize): void {
  let total = splat(0);
  for (let i = 0; i < n; i++) {
    let sum = splat(0);
    for (let j = 0; j < n; j++) sum = add(sum, get(matrix, i * n + j));
    put(LINE, i, times(1.0 / n, sum));
    total = fma(splat(1.0 / n), get(LINE, i), total);
  }
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      bump(matrix, i * n + j, sub(total, add(get(LINE, i), get(LINE, j))));
    }
  }
}

function findRoot(K: i32, n: i32, a: Contest, b: Contest): void {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      const first = member(0, i) * K + member(0, j), second = member(1, i) * K + member(1, j);
      put(ROOT, i * n + j, gather(a.covariance, first, b.covariance, second));
    }
  }
  centre(n, ROOT);
  let trace = splat(0);
  for (let i = 0; i < n; i++) trace = add(trace, get(ROOT, i * n + i));
  inverseUnit = times(n - 1, reciprocal(trace));
  // A common component makes the matrix definite, and cancels from every difference.
  for (let i = 0; i < n * n; i++) put(ROOT, i, fma(get(ROOT, i), inverseUnit, splat(1.0 / n)));
  leastEigenvalue = takeRoot(n, ROOT);
  heldSize = n;
}

/** The lanes in which rival i has place i among the available alternatives, and not i + 1. */
function precedesOwn(i: i32): v128 {
  return below(splat(i), ownPlace);
}

/** Entry (row, column) of a matrix over the available alternatives, where `row` counts rivals. */
function rivalEntry(n: i32, matrix: usize, row: i32, column: i32): v128 {
  return choose(
    precedesOwn(row),
    get(matrix, row * n + column),
    get(matrix, (row + 1) * n + column),
  );
}

/** Fills `LOADINGS`, and returns their relative rounding error. */
export function findLoadings(K: i32, d: i32, a: Contest, b: Contest): v128 {
  const n = d + 1, first = listMembers(d, a, 0), second = listMembers(d, b, 1);
  ownPlace = f64x2(first, second);
  if (heldSize != n) findRoot(K, n, a, b);
  for (let i = 0; i < d; i++) {
    const row = at(LOADINGS, i * n);
    let squares = splat(1e-30);
    for (let m = 0; m < n; m++) {
      const own = gather(ROOT, 2 * (first * n + m), ROOT, 2 * (second * n + m) + 1);
      put(row, m, sub(own, rivalEntry(n, ROOT, i, m)));
      squares = fma(get(row, m), get(row, m), squares);
    }
    put(INVERSE_LENGTH, i, reciprocal(root(squares)));
    for (let m = 0; m < n; m++) put(row, m, mul(get(row, m), get(INVERSE_LENGTH, i)));
  }
  return times(1e-16, reciprocal(leastEigenvalue));
}

/** What `LOADINGS` would be with the identity for a covariance. */
export function exchangeableLoadings(d: i32, out: usize): void {
  const entry = splat(Math.SQRT1_2);
  for (let i = 0; i < d; i++) {
    const place = choose(precedesOwn(i), splat(i), splat(i + 1));
    for (let m = 0; m <= d; m++) {
      const own = v128.and(entry, f64x2.eq(splat(m), ownPlace));
      put(out, i * (d + 1) + m, sub(own, v128.and(entry, f64x2.eq(splat(m), place))));
    }
  }
}

function bumpRoot(n: i32, i: i32, j: i32, half: v128): void {
  bump(ROOT_BAR, i * n + j, half);
  bump(ROOT_BAR, j * n + i, half);
}

/** After `reverseDifferences`: adds what the covariance does through `LOADINGS_BAR`. */
export function reverseLoadings(d: i32, weight: v128): void {
  const n = d + 1;
  clear(ROOT_BAR, n * n);
  clear(LINE, n);
  for (let i = 0; i < d; i++) {
    const row = at(LOADINGS, i * n), bar = at(LOADINGS_BAR, i * n), early = precedesOwn(i);
    const factor = times(0.5, get(INVERSE_LENGTH, i));
    let along = splat(0);
    for (let m = 0; m < n; m++) along = fma(get(row, m), get(bar, m), along);
    for (let m = 0; m < n; m++) {
      const half = mul(factor, f64x2.neg(fnma(along, get(row, m), get(bar, m))));
      bumpRoot(n, i, m, v128.and(half, early));
      bumpRoot(n, i + 1, m, v128.andnot(half, early));
      put(LINE, m, sub(get(LINE, m), half));
    }
  }
  for (let i = 0; i < n; i++) {
    const own = f64x2.eq(splat(i), ownPlace);
    for (let m = 0; m < n; m++) bumpRoot(n, i, m, v128.and(get(LINE, m), own));
  }
  reverseRoot(n, ROOT_BAR);
  centre(n, ROOT_BAR);
  // Its rows sum to zero, so the rivals' block is the adjoint of the differences' covariance.
  const factor = mul(weight, inverseUnit);
  for (let i = 0; i < d; i++) {
    for (let k = 0; k < d; k++) {
      const early = rivalEntry(n, ROOT_BAR, i, k), late = rivalEntry(n, ROOT_BAR, i, k + 1);
      addDifferencedBar(d, i, k, mul(factor, choose(precedesOwn(k), early, late)));
    }
  }
}
