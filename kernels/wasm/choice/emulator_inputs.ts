// What the emulator's network sees of EP's posterior. Every input is bounded, so nothing the
// network meets is far from something it was trained on. A rival's gate is its tilted skewness,
// which falls to zero as the rival stops mattering. With Gumbel errors a rival stops mattering more
// slowly, so the gate is logistic; and the shocks count as rivals, with features of their own.

import { exp } from "./elementary";
import { finalTilted, finalVisit, SCORE_BAR } from "./ep";
import { add, bump, complement, div, fma, get, getLane, MATRIX_BYTES } from "./lanes";
import { MAX_DIMENSION, mul, put, putDouble, reciprocal, root, splat, square, sub } from "./lanes";
import { times, VECTOR_BYTES } from "./lanes";
import { shocks } from "./orthant";
import { CORRELATION, CORRELATION_BAR, KURTOSIS, KURTOSIS_BAR } from "./posterior";
import { SKEWNESS, SKEWNESS_BAR } from "./posterior";
import { shock } from "./shock_sites";

export const RIVAL_FEATURES = 4;

/** d x RIVAL_FEATURES. */
export const RIVAL = memory.data((MAX_DIMENSION + 1) * RIVAL_FEATURES * 16, 16);
export const GATE = memory.data(VECTOR_BYTES, 16);
/** d x d. A pair's features are its correlation r and this, 1 - sqrt(1 - r^2). */
export const CLOSENESS = memory.data(MATRIX_BYTES, 16);
/** d x d: how much rival j counts in rival i's sum, r^2 times j's gate. */
export const COUPLING = memory.data(MATRIX_BYTES, 16);
/** Each row sum of `COUPLING`. */
export const MASS = memory.data(VECTOR_BYTES, 16);
/** Keeps a rival's sum over pairs bounded as K grows. */
export const DAMPING = memory.data(VECTOR_BYTES, 16);
/** Each rival's share in the mean that the equivariant layer takes. */
export const POOLING = memory.data(VECTOR_BYTES, 16);

export const RIVAL_BAR = memory.data((MAX_DIMENSION + 1) * RIVAL_FEATURES * 16, 16);
export const GATE_BAR = memory.data(VECTOR_BYTES, 16);
export const CLOSENESS_BAR = memory.data(MATRIX_BYTES, 16);
export const COUPLING_BAR = memory.data(MATRIX_BYTES, 16);
export const DAMPING_BAR = memory.data(VECTOR_BYTES, 16);
export const POOLING_BAR = memory.data(VECTOR_BYTES, 16);

let inverseGates = splat(0);

const GATE_RATE: f64 = 1.6, GATE_MIDDLE: f64 = 0.7;
/** In place of a kurtosis, of which none is so low. */
const SHOCK_MARK: f64 = -1.5;

/** Into (-2, 2). */
function squash(x: v128): v128 {
  return div(times(2, x), root(fma(x, x, splat(4))));
}

function unsquash(x: v128, bar: v128): v128 {
  const spread = fma(x, x, splat(4));
  return div(times(8, bar), mul(spread, root(spread)));
}

function gatherRival(d: i32, i: i32): void {
  const skewness = get(SKEWNESS, i), score = finalVisit(d, i).score, first = i * RIVAL_FEATURES;
  put(RIVAL, first, sub(skewness, splat(0.7)));
  if (i < shocks) {
    put(RIVAL, first + 1, squash(times(2, shock(i).slope)));
    put(RIVAL, first + 2, splat(SHOCK_MARK));
    put(RIVAL, first + 3, squash(times(3, shock(i).curvature)));
  } else {
    put(RIVAL, first + 1, fma(splat(2), finalTilted(d, i).variance, splat(-1.2)));
    put(RIVAL, first + 2, times(0.5, get(KURTOSIS, i)));
    put(RIVAL, first + 3, squash(score));
  }
  let gate = skewness;
  if (shocks) {
    gate = div(splat(2), add(splat(1), exp(times(GATE_RATE, sub(score, splat(GATE_MIDDLE))))));
  }
  put(GATE, i, gate);
}

function ungatherRival(d: i32, i: i32): void {
  const first = i * RIVAL_FEATURES, gate = get(GATE, i), gateBar = get(GATE_BAR, i);
  const second = times(2, get(RIVAL_BAR, first + 1)), last = get(RIVAL_BAR, first + 3);
  bump(SKEWNESS_BAR, i, get(RIVAL_BAR, first));
  if (i < shocks) {
    const own = shock(i);
    own.slopeBar = unsquash(times(2, own.slope), second);
    own.curvatureBar = unsquash(times(3, own.curvature), times(3, last));
  } else {
    bump(
      SCORE_BAR,
      i,
      fma(second, finalTilted(d, i).third, unsquash(finalVisit(d, i).score, last)),
    );
    bump(KURTOSIS_BAR, i, times(0.5, get(RIVAL_BAR, first + 2)));
  }
  if (shocks) {
    bump(SCORE_BAR, i, times(0.5 * GATE_RATE, mul(gateBar, mul(gate, sub(gate, splat(2))))));
  } else bump(SKEWNESS_BAR, i, gateBar);
}

export function gatherInputs(d: i32): void {
  for (let i = 0; i < d; i++) gatherRival(d, i);
  const one = splat(1);
  let gates = one;
  for (let i = 0; i < d; i++) {
    gates = add(gates, get(GATE, i));
    let mass = splat(0);
    for (let j = 0; j < d; j++) {
      const coupling = mul(square(get(CORRELATION, i * d + j)), get(GATE, j));
      put(COUPLING, i * d + j, coupling);
      mass = add(mass, coupling);
    }
    put(MASS, i, mass);
    put(DAMPING, i, div(splat(12), add(splat(4), mass)));
    put(CLOSENESS, i * d + i, splat(0));
    for (let j = 0; j < i; j++) {
      const closeness = sub(one, root(complement(get(CORRELATION, i * d + j))));
      put(CLOSENESS, i * d + j, closeness);
      put(CLOSENESS, j * d + i, closeness);
    }
  }
  inverseGates = reciprocal(gates);
  for (let i = 0; i < d; i++) put(POOLING, i, mul(get(GATE, i), inverseGates));
}

/** Adds the inputs' adjoints to the posterior's. `CORRELATION_BAR` may hold both triangles. */
export function ungatherInputs(d: i32): void {
  let pooledBar = splat(0);
  for (let i = 0; i < d; i++) {
    pooledBar = fma(get(POOLING_BAR, i), get(POOLING, i), pooledBar);
    const massBar = times(-1.0 / 12, mul(get(DAMPING_BAR, i), square(get(DAMPING, i))));
    for (let j = 0; j < d; j++) bump(COUPLING_BAR, i * d + j, massBar);
  }
  for (let i = 0; i < d; i++) {
    bump(GATE_BAR, i, mul(sub(get(POOLING_BAR, i), pooledBar), inverseGates));
    for (let j = 0; j < i; j++) {
      const lower = i * d + j, upper = j * d + i, r = get(CORRELATION, lower);
      const lowerBar = get(COUPLING_BAR, lower), upperBar = get(COUPLING_BAR, upper);
      bump(GATE_BAR, j, mul(lowerBar, square(r)));
      bump(GATE_BAR, i, mul(upperBar, square(r)));
      const viaCoupling = fma(lowerBar, get(GATE, j), mul(upperBar, get(GATE, i)));
      const viaCloseness = div(
        add(get(CLOSENESS_BAR, lower), get(CLOSENESS_BAR, upper)),
        sub(splat(1), get(CLOSENESS, lower)),
      );
      bump(
        CORRELATION_BAR,
        lower,
        fma(r, fma(splat(2), viaCoupling, viaCloseness), get(CORRELATION_BAR, upper)),
      );
    }
  }
  for (let i = 0; i < d; i++) ungatherRival(d, i);
}

function copyLane(out: usize, array: usize, count: i32, lane: i32): usize {
  for (let i = 0; i < count; i++) putDouble(out, i, getLane(array, i, lane));
  return out + (<usize> count << 3);
}

/** Writes one lane's inputs for training, in the order of src/choice/emulator/examples.ts. */
export function writeInputs(d: i32, lane: i32, inputs: usize, slot: i32): void {
  let out = inputs + (<usize> (slot * d * (RIVAL_FEATURES + 4 + 3 * d)) << 3);
  out = copyLane(out, RIVAL, d * RIVAL_FEATURES, lane);
  out = copyLane(out, GATE, d, lane);
  out = copyLane(out, MASS, d, lane);
  out = copyLane(out, DAMPING, d, lane);
  out = copyLane(out, POOLING, d, lane);
  out = copyLane(out, COUPLING, d * d, lane);
  out = copyLane(out, CORRELATION, d * d, lane);
  copyLane(out, CLOSENESS, d * d, lane);
}
