// For particles, the field's inputs are the pairs' distances, and pair p moves its two members by
// plus and minus f_p times their difference. The step therefore commutes with rotations and
// reflections, and keeps the centre. With D_p that difference, signed and spread over the members'
// coordinates, and M_pq = (df_p / dr_q) / r_q, the Jacobian of the shift is
// sum_p f_p dD_p/dx + sum_pq D_p M_pq D_q'.

import { add, bump, div, get, madd, mul, put, splat, sub } from "./lanes";
import { area, fieldOn, inputs, jacobianOn, layerOn, panels, particles, ROW, size } from "./layout";

/** Added to a squared distance, so that the step is smooth where two particles meet. */
const SOFTENING: f32 = 0.01;

/** For each pair and axis, the row offsets of its two coordinates. */
const MEMBERS = memory.data(8 * 3 * 120);

function axes(): usize {
  return size / particles;
}

function first(term: usize): usize {
  return load<u32>(MEMBERS + (term << 3));
}

function second(term: usize): usize {
  return load<u32>(MEMBERS + (term << 3) + 4);
}

function across(vector: usize, term: usize): v128 {
  return sub(get(vector + first(term)), get(vector + second(term)));
}

function spread(vector: usize, term: usize, change: v128): void {
  bump(vector + first(term), change);
  bump(vector + second(term), f32x4.neg(change));
}

/** D_p' v, where `points` and `vector` are already offset to their lanes. */
function along(points: usize, pair: usize, vector: usize): v128 {
  let sum = splat(0);
  for (let term = pair * axes(), end = term + axes(); term < end; term++) {
    sum = madd(across(points, term), across(vector, term), sum);
  }
  return sum;
}

/** v += factor D_p */
function push(points: usize, pair: usize, vector: usize, factor: v128): void {
  for (let term = pair * axes(), end = term + axes(); term < end; term++) {
    spread(vector, term, mul(factor, across(points, term)));
  }
}

export function measurePairs(tape: usize): void {
  for (let i: usize = 0, entry = MEMBERS; i < particles; i++) {
    for (let j = i + 1; j < particles; j++) {
      for (let axis: usize = 0; axis < axes(); axis++, entry += 8) {
        store<u32>(entry, (i * axes() + axis) * ROW);
        store<u32>(entry + 4, (j * axes() + axis) * ROW);
      }
    }
  }
  const distances = layerOn(tape, 0);
  for (let at: usize = 0; at < inputs * ROW; at += 16) {
    const points = tape + at % ROW;
    let squared = splat(SOFTENING);
    for (let term = at / ROW * axes(), end = term + axes(); term < end; term++) {
      squared = madd(across(points, term), across(points, term), squared);
    }
    put(distances + at, f32x4.sqrt(squared));
  }
}

/** Column p of `out` becomes sum_q M_pq D_q: the gradient of f_p. */
function gradientsOfField(tape: usize, out: usize): void {
  const field = fieldOn(tape), distances = layerOn(tape, 0), panel = inputs * ROW;
  memory.fill(out, 0, inputs * size * ROW);
  for (let at: usize = 0; at < panel; at += 16) {
    const lanes = at % ROW, q = at / ROW, inverse = div(splat(1), get(distances + at));
    for (let p: usize = 0; p < inputs; p++) {
      const slope = get(field + (q + 1) * panel + p * ROW + lanes);
      push(tape + lanes, q, out + p * size * ROW + lanes, mul(slope, inverse));
    }
  }
}

/** The shift, and where derivatives are carried its Jacobian, column by column. */
export function shiftPairs(tape: usize, shift: usize): void {
  const field = fieldOn(tape), jacobian = jacobianOn(tape), column = size * ROW;
  memory.fill(shift, 0, column);
  for (let at: usize = 0; at < inputs * ROW; at += 16) {
    push(tape + at % ROW, at / ROW, shift + at % ROW, get(field + at));
  }
  if (panels == 1) return;
  const gradients = area(0);
  gradientsOfField(tape, gradients);
  memory.fill(jacobian, 0, size * column);
  for (let at: usize = 0; at < inputs * ROW; at += 16) {
    const lanes = at % ROW, p = at / ROW, strength = get(field + at);
    for (let term = p * axes(), end = term + axes(); term < end; term++) {
      spread(jacobian + first(term) * size + lanes, term, strength);
      spread(jacobian + second(term) * size + lanes, term, f32x4.neg(strength));
      const difference = across(tape + lanes, term);
      for (let j: usize = 0; j < size; j++) {
        const slope = get(gradients + p * column + j * ROW + lanes);
        spread(jacobian + j * column + lanes, term, mul(difference, slope));
      }
    }
  }
}

/**
 * From the adjoints of the shift and of its Jacobian to that of the field's jet. It adds what
 * reaches the points without passing through the field.
 */
export function reversePairs(
  tape: usize,
  shiftBar: usize,
  jacobianBar: usize,
  fieldBar: usize,
  pointsBar: usize,
): void {
  const field = fieldOn(tape), distances = layerOn(tape, 0), panel = inputs * ROW;
  const column = size * ROW, gradients = area(0), gradientBar = area(1);
  if (panels > 1) gradientsOfField(tape, gradients);
  for (let at: usize = 0; at < panel; at += 16) {
    const lanes = at % ROW, p = at / ROW, points = tape + lanes;
    let strengthBar = along(points, p, shiftBar + lanes);
    for (let term = p * axes(), end = term + axes(); term < end; term++) {
      let differenceBar = mul(get(field + at), across(shiftBar + lanes, term));
      if (panels > 1) {
        const own = across(jacobianBar + first(term) * size + lanes, term);
        const other = across(jacobianBar + second(term) * size + lanes, term);
        strengthBar = add(strengthBar, sub(own, other));
        for (let j: usize = 0; j < size; j++) {
          const slope = get(gradients + p * column + j * ROW + lanes);
          const bar = across(jacobianBar + j * column + lanes, term);
          differenceBar = madd(slope, bar, differenceBar);
        }
      }
      spread(pointsBar + lanes, term, differenceBar);
    }
    put(fieldBar + at, strengthBar);
    if (panels == 1) continue;
    for (let j: usize = 0; j < size; j++) {
      put(gradientBar + j * ROW, along(points, p, jacobianBar + j * column + lanes));
    }
    for (let q: usize = 0; q < inputs; q++) {
      const inverse = div(splat(1), get(distances + q * ROW + lanes));
      const entry = (q + 1) * panel + at, coupling = mul(get(field + entry), inverse);
      const slopeBar = mul(along(points, q, gradientBar), inverse);
      put(fieldBar + entry, slopeBar);
      push(points, q, pointsBar + lanes, f32x4.neg(mul(mul(slopeBar, coupling), inverse)));
      for (let term = q * axes(), end = term + axes(); term < end; term++) {
        spread(pointsBar + lanes, term, mul(coupling, across(gradientBar, term)));
      }
    }
  }
}

/** Adds what reaches the points through the distances. */
export function reverseDistances(tape: usize, distancesBar: usize, pointsBar: usize): void {
  const distances = layerOn(tape, 0);
  for (let at: usize = 0; at < inputs * ROW; at += 16) {
    const factor = div(get(distancesBar + at), get(distances + at));
    push(tape + at % ROW, at / ROW, pointsBar + at % ROW, factor);
  }
}
