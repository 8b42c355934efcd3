// The `emulator` method: corrected EP plus a learned remainder. This is the network of
// src/choice/emulator/network.ts, which explains it, in double precision and with its reverse.

import { correctedEpGradient, correctedEpValue, startCorrectedEpGradient } from "./corrected_ep";
import { exp } from "./elementary";
import { CLOSENESS, CLOSENESS_BAR, COUPLING, COUPLING_BAR, DAMPING } from "./emulator_inputs";
import { DAMPING_BAR, gatherInputs, MASS, POOLING, POOLING_BAR, RIVAL } from "./emulator_inputs";
import { GATE, GATE_BAR, RIVAL_BAR, RIVAL_FEATURES, ungatherInputs } from "./emulator_inputs";
import { add, at, bump, clear, fma, get, larger, MATRIX_BYTES, MAX_DIMENSION } from "./lanes";
import { mul, put, shared, smaller, splat, square, sub, times } from "./lanes";
import { activate, Layer, LAYER_BYTES, unactivate } from "./network";
import { R, result, shocks } from "./orthant";
import { pairCorrectionError } from "./pair_correction";
import { CORRELATION, CORRELATION_BAR } from "./posterior";

const CHANNELS = 4, HIDDEN = 12, STATE = RIVAL_FEATURES + CHANNELS;

const encoder = changetype<Layer>(memory.data(LAYER_BYTES, 16));
const own = changetype<Layer>(memory.data(LAYER_BYTES, 16));
const pooled = changetype<Layer>(memory.data(LAYER_BYTES, 16));
const combiner = changetype<Layer>(memory.data(LAYER_BYTES, 16));
const readout = changetype<Layer>(memory.data(LAYER_BYTES, 16));
let pairWeights: usize = 0, errorWeights: usize = 0;

/** In the order of `PARAMETER_SHAPES`, in src/choice/emulator/model.ts. */
export function useWeights(address: usize): void {
  address = encoder.load(address, RIVAL_FEATURES, 2 * CHANNELS);
  address = own.load(address, STATE, HIDDEN);
  address = pooled.load(address, STATE, HIDDEN);
  address = combiner.load(address, HIDDEN, HIDDEN);
  errorWeights = readout.load(address, HIDDEN, CHANNELS);
  pairWeights = errorWeights + (HIDDEN + 1) * 8;
}

const ROWS_BYTES = (MAX_DIMENSION + 1) * HIDDEN * 16;
/** Each rival's term as the owner of a pair, and then as the other in it. */
const ENCODED = memory.data(ROWS_BYTES, 16);
const SUMS = memory.data(ROWS_BYTES, 16);
const STATES = memory.data(ROWS_BYTES, 16);
const MIXED = memory.data(ROWS_BYTES, 16);
const COMBINED = memory.data(ROWS_BYTES, 16);
const FACTORS = memory.data(ROWS_BYTES, 16);
const SCRATCH = memory.data(ROWS_BYTES, 16);
const BAR = memory.data(ROWS_BYTES, 16);
const SUMS_BAR = memory.data(ROWS_BYTES, 16);
const MEAN_STATE = memory.data(2 * HIDDEN * 16, 16);
const MEAN_MIXED = memory.data(2 * HIDDEN * 16, 16);
/** By pair and channel: max(x, 0), whose cube is the activation. */
const PAIR_TAPE = memory.data(CHANNELS * MATRIX_BYTES, 16);

function sumPairs(d: i32): void {
  for (let c = 0; c < CHANNELS; c++) {
    const perCorrelation = shared(pairWeights, c), perCloseness = shared(pairWeights, CHANNELS + c);
    for (let i = 0; i < d; i++) {
      const owner = get(ENCODED, 2 * CHANNELS * i + c);
      let sum = splat(0), other = at(ENCODED, CHANNELS + c);
      for (let pair = i * d, end = pair + d; pair < end; pair++, other += 32 * CHANNELS) {
        const ends = fma(perCloseness, get(CLOSENESS, pair), add(owner, v128.load(other)));
        const x = larger(fma(perCorrelation, get(CORRELATION, pair), ends), splat(0));
        put(PAIR_TAPE, pair * CHANNELS + c, x);
        sum = fma(mul(get(COUPLING, pair), x), square(x), sum);
      }
      put(SUMS, i * CHANNELS + c, sum);
    }
  }
}

/** From `SUMS_BAR` to the pairs' adjoints and, in `BAR`, that of `ENCODED`. */
function unsumPairs(d: i32): void {
  clear(BAR, 2 * CHANNELS * d);
  for (let i = 0, pair = 0; i < d; i++) {
    const sumsBar = at(SUMS_BAR, i * CHANNELS), ownerBar = at(BAR, 2 * CHANNELS * i);
    for (let j = 0; j < d; j++, pair++) {
      const tape = at(PAIR_TAPE, pair * CHANNELS), otherBar = at(BAR, (2 * j + 1) * CHANNELS);
      const thrice = times(3, get(COUPLING, pair));
      let couplingBar = splat(0), correlationBar = couplingBar, closenessBar = couplingBar;
      for (let c = 0; c < CHANNELS && i != j; c++) {
        const x = get(tape, c), share = mul(get(sumsBar, c), square(x)), xBar = mul(share, thrice);
        couplingBar = fma(share, x, couplingBar);
        correlationBar = fma(xBar, shared(pairWeights, c), correlationBar);
        closenessBar = fma(xBar, shared(pairWeights, CHANNELS + c), closenessBar);
        bump(ownerBar, c, xBar);
        bump(otherBar, c, xBar);
      }
      put(COUPLING_BAR, pair, couplingBar);
      put(CORRELATION_BAR, pair, correlationBar);
      put(CLOSENESS_BAR, pair, closenessBar);
    }
  }
}

function mixRivals(d: i32): void {
  clear(MEAN_STATE, STATE);
  for (let i = 0; i < d; i++) {
    const state = at(STATES, i * STATE), damping = get(DAMPING, i), share = get(POOLING, i);
    for (let k = 0; k < RIVAL_FEATURES; k++) put(state, k, get(RIVAL, i * RIVAL_FEATURES + k));
    for (let c = 0; c < CHANNELS; c++) {
      put(state, RIVAL_FEATURES + c, mul(damping, get(SUMS, i * CHANNELS + c)));
    }
    for (let k = 0; k < STATE; k++) {
      put(MEAN_STATE, k, fma(share, get(state, k), get(MEAN_STATE, k)));
    }
  }
  own.apply(MIXED, STATES, d);
  pooled.apply(MEAN_MIXED, MEAN_STATE, 1);
  for (let i = 0; i < d; i++) {
    for (let k = 0; k < HIDDEN; k++) bump(MIXED, i * HIDDEN + k, get(MEAN_MIXED, k));
  }
}

/** From the adjoint of `MIXED`, in `BAR`. Leaves that of `STATES` in `SCRATCH`. */
function unmixRivals(d: i32): void {
  for (let k = 0; k < HIDDEN; k++) {
    let sum = splat(0);
    for (let i = 0; i < d; i++) sum = add(sum, get(BAR, i * HIDDEN + k));
    put(MEAN_MIXED, k, sum);
  }
  pooled.reverse(MEAN_STATE, MEAN_MIXED, 1);
  own.reverse(SCRATCH, BAR, d);
  for (let i = 0; i < d; i++) {
    const stateBar = at(SCRATCH, i * STATE), damping = get(DAMPING, i), share = get(POOLING, i);
    let shareBar = splat(0), dampingBar = shareBar;
    for (let k = 0; k < STATE; k++) {
      shareBar = fma(get(MEAN_STATE, k), get(STATES, i * STATE + k), shareBar);
      put(stateBar, k, fma(share, get(MEAN_STATE, k), get(stateBar, k)));
    }
    for (let c = 0; c < CHANNELS; c++) {
      const bar = get(stateBar, RIVAL_FEATURES + c), index = i * CHANNELS + c;
      dampingBar = fma(bar, get(SUMS, index), dampingBar);
      put(SUMS_BAR, index, fma(bar, damping, get(SUMS_BAR, index)));
    }
    put(POOLING_BAR, i, shareBar);
    put(DAMPING_BAR, i, dampingBar);
  }
}

/**
 * The network learns the mean absolute error, and an estimate should err on the high side. With
 * Gumbel errors it already does, since the labels' noise is larger than its own error.
 */
const ERROR_MARGIN: f64 = 2;
/** Independent errors give differences a correlation of 0.5, and nests not much under this. */
const OPPOSED: f64 = 0.25;
/** Outputs of order one make remainders and errors of the usual sizes. */
const REMAINDER_SCALE: f64 = 0.02, LOG_ERROR_OFFSET: f64 = -6;

/**
 * The network sees only pairs, and is overconfident where three or more rivals are nearly dependent,
 * as under a tight factor structure. There, differences point against each other, and so the more
 * they do, the less of its base's error it is trusted to remove.
 */
function errorFloor(d: i32): v128 {
  if (shocks) return splat(0);
  let least = splat(OPPOSED);
  for (let i = 1; i < d; i++) for (let j = 0; j < i; j++) least = smaller(least, get(R, i * d + j));
  return mul(times(0.5, sub(splat(OPPOSED), least)), pairCorrectionError(d));
}

function dotSums(i: i32): v128 {
  let sum = splat(0);
  for (let c = i * CHANNELS, end = c + CHANNELS; c < end; c++) {
    sum = fma(get(FACTORS, c), get(SUMS, c), sum);
  }
  return times(REMAINDER_SCALE, sum);
}

function addRemainder(d: i32): void {
  encoder.apply(ENCODED, RIVAL, d);
  sumPairs(d);
  mixRivals(d);
  activate(SCRATCH, MIXED, d * HIDDEN);
  combiner.apply(COMBINED, SCRATCH, d);
  activate(SCRATCH, COMBINED, d * HIDDEN);
  readout.apply(FACTORS, SCRATCH, d);
  let remainder = splat(0), error = remainder;
  for (let i = 0; i < d; i++) {
    let logError = add(shared(errorWeights, HIDDEN), splat(LOG_ERROR_OFFSET));
    for (let k = 0; k < HIDDEN; k++) {
      logError = fma(get(SCRATCH, i * HIDDEN + k), shared(errorWeights, k), logError);
    }
    remainder = fma(get(GATE, i), dotSums(i), remainder);
    error = fma(mul(get(GATE, i), get(MASS, i)), exp(logError), error);
  }
  result.logProbability = add(result.logProbability, remainder);
  result.error = add(result.error, larger(times(shocks ? 1 : ERROR_MARGIN, error), errorFloor(d)));
}

function reverseRemainder(d: i32): void {
  for (let i = 0; i < d; i++) {
    const scale = times(REMAINDER_SCALE, get(GATE, i));
    put(GATE_BAR, i, dotSums(i));
    for (let c = i * CHANNELS, end = c + CHANNELS; c < end; c++) {
      put(SUMS_BAR, c, mul(scale, get(FACTORS, c)));
      put(BAR, c, mul(scale, get(SUMS, c)));
    }
  }
  readout.reverse(SCRATCH, BAR, d);
  unactivate(SCRATCH, COMBINED, d * HIDDEN);
  combiner.reverse(BAR, SCRATCH, d);
  unactivate(BAR, MIXED, d * HIDDEN);
  unmixRivals(d);
  unsumPairs(d);
  encoder.reverse(RIVAL_BAR, BAR, d);
  for (let i = 0; i < d; i++) {
    for (let k = 0; k < RIVAL_FEATURES; k++) {
      bump(RIVAL_BAR, i * RIVAL_FEATURES + k, get(SCRATCH, i * STATE + k));
    }
  }
  ungatherInputs(d);
}

export function emulate(d: i32, gradient: bool): void {
  correctedEpValue(d);
  gatherInputs(d);
  addRemainder(d);
  if (!gradient) return;
  startCorrectedEpGradient(d);
  reverseRemainder(d);
  correctedEpGradient(d);
}
