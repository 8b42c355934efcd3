// A multilayer perceptron on jets, and its reverse pass. Derivatives ride through the same matrix
// products as the values.

import { matmul, transpose } from "../tensor/matrix";
import { ramp, sine, squash } from "./activations";
import { add, bump, get, madd, mul, put, splat } from "./lanes";
import { area, BLOCK, depth, inputs, jetBytes, layerOn, panels, ROW } from "./layout";
import { units, weightsOf } from "./layout";

export function activationsOn(tape: usize, layer: usize): usize {
  return layerOn(tape, layer) + jetBytes(units(layer));
}

/** The curvatures follow. */
export function slopesOn(tape: usize, layer: usize): usize {
  return layerOn(tape, layer) + 2 * jetBytes(units(layer));
}

export function biasesOf(layer: usize): usize {
  return weightsOf(layer) + ((units(layer) * units(layer - 1)) << 2);
}

/** From the first panel of layer 0 to the last layer's jet, which lacks its biases. */
export function runNetwork(weights: usize, tape: usize): void {
  const panel = inputs * ROW, squashed = activationsOn(tape, 0), slopes = slopesOn(tape, 0);
  squash(layerOn(tape, 0), squashed, slopes, panel);
  memory.fill(squashed + panel, 0, (panels - 1) * panel);
  for (let i: usize = 0; i < panels - 1; i++) {
    memory.copy(squashed + (i + 1) * panel + i * ROW, slopes + i * ROW, ROW);
  }
  for (let layer: usize = 1; layer <= depth + 1; layer++) {
    const count = units(layer), fanIn = units(layer - 1), bytes = count * ROW;
    const matrix = weights + weightsOf(layer), biases = weights + biasesOf(layer);
    const below = activationsOn(tape, layer - 1), before = layerOn(tape, layer);
    const after = activationsOn(tape, layer), slope = slopesOn(tape, layer);
    for (let p: usize = 0; p < panels; p++) {
      const from = before + p * bytes, to = after + p * bytes;
      matmul(matrix, below + p * fanIn * ROW, from, 1, count, fanIn, BLOCK, true);
      if (layer > depth) continue;
      if (p > 0) {
        for (let at: usize = 0; at < bytes; at += 16) {
          put(to + at, mul(get(slope + at), get(from + at)));
        }
      } else if (layer == 1) sine(from, biases, to, slope, bytes);
      else ramp(from, biases, to, slope, bytes);
    }
  }
}

/** Adds one layer's share to the gradient, given the adjoint of its jet before the activation. */
function addLayerGradient(gradient: usize, tape: usize, layer: usize, adjoint: usize): void {
  const count = units(layer), fanIn = units(layer - 1), rows = panels * BLOCK;
  const left = area(2), right = area(3), product = area(4), matrix = gradient + weightsOf(layer);
  transpose(activationsOn(tape, layer - 1), left, panels, fanIn, BLOCK);
  transpose(adjoint, right, panels, count, BLOCK);
  matmul(left, right, product, 1, fanIn, rows, count, true);
  // The last vector may reach into the biases, so what follows the product is cleared.
  put(product + ((count * fanIn) << 2), splat(0));
  for (let at: usize = 0; at < (count * fanIn) << 2; at += 16) bump(matrix + at, get(product + at));
  const biases = gradient + biasesOf(layer);
  for (let unit: usize = 0; unit < count; unit++) {
    let sum = splat(0);
    for (let at: usize = 0; at < ROW; at += 16) sum = add(sum, get(adjoint + unit * ROW + at));
    sum = add(sum, f32x4.shuffle(sum, sum, 2, 3, 0, 1));
    const total = f32x4.extract_lane(sum, 0) + f32x4.extract_lane(sum, 1);
    store<f32>(biases + (unit << 2), load<f32>(biases + (unit << 2)) + total);
  }
}

/** In place, from the adjoint of a hidden layer's jet after its activation to that before. */
function reverseActivation(tape: usize, layer: usize, adjoint: usize): void {
  const bytes = units(layer) * ROW, before = layerOn(tape, layer), slopes = slopesOn(tape, layer);
  for (let at: usize = 0; at < bytes; at += 16) {
    const slope = get(slopes + at);
    let bend = splat(0);
    for (let entry = at + bytes; entry < panels * bytes; entry += bytes) {
      const bar = get(adjoint + entry);
      bend = madd(bar, get(before + entry), bend);
      put(adjoint + entry, mul(bar, slope));
    }
    put(adjoint + at, madd(bend, get(slopes + bytes + at), mul(slope, get(adjoint + at))));
  }
}

/**
 * Takes the adjoint of the last layer's jet in area 0, and adds to that of the inputs. A
 * `gradient` of zero skips the weights' own.
 */
export function reverseNetwork(
  weights: usize,
  gradient: usize,
  tape: usize,
  inputsBar: usize,
): void {
  let adjoint = area(0), next = area(1);
  for (let layer = depth + 1; layer > 0; layer--) {
    const count = units(layer), fanIn = units(layer - 1), matrix = area(4);
    if (layer <= depth) reverseActivation(tape, layer, adjoint);
    if (gradient) addLayerGradient(gradient, tape, layer, adjoint);
    transpose(weights + weightsOf(layer), matrix, 1, fanIn, count);
    for (let p: usize = 0; p < panels; p++) {
      const to = next + p * fanIn * ROW;
      matmul(matrix, adjoint + p * count * ROW, to, 1, fanIn, count, BLOCK, true);
    }
    const spent = adjoint;
    adjoint = next;
    next = spent;
  }
  const panel = inputs * ROW, slopes = slopesOn(tape, 0);
  for (let at: usize = 0; at < panel; at += 16) {
    const own = panels > 1 ? get(adjoint + (at / ROW + 1) * panel + at) : splat(0);
    const direct = mul(get(adjoint + at), get(slopes + at));
    bump(inputsBar + at, madd(own, get(slopes + panel + at), direct));
  }
}
