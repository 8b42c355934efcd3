// Rows go in order, so one may overrun into the next, which is then written afresh.

import { addScaled, dot, total } from "../dense/vectors";
import { add, get, madd, mul, put, splat, sub } from "../flow/lanes";
import { exp } from "./exp";

function sumOf(x: usize, bytes: usize): f32 {
  let sums = splat(0), at: usize = 0;
  for (; at + 16 <= bytes; at += 16) sums = add(sums, get(x + at));
  let sum = total<f32>(sums);
  for (; at < bytes; at += 4) sum += load<f32>(x + at);
  return sum;
}

/** out = factor x + shift */
function affine(out: usize, x: usize, factor: f32, shift: f32, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    put(out + at, madd(get(x + at), splat(factor), splat(shift)));
  }
}

export function normalize(
  out: usize,
  input: usize,
  bar: usize,
  rows: usize,
  columns: usize,
  centred: bool,
  reverse: bool,
  epsilon: f32,
): void {
  const bytes = columns << 2, share: f32 = 1 / <f32> columns;
  for (; rows > 0; rows--, out += bytes, input += bytes, bar += bytes) {
    let x = input;
    if (centred) affine(x = out, input, 1, -share * sumOf(input, bytes), bytes);
    const gain: f32 = 1 / sqrt<f32>(share * dot<f32>(x, x, bytes) + epsilon);
    if (!reverse) affine(out, x, gain, 0, bytes);
    else {
      const along = gain * gain * share * dot<f32>(x, bar, bytes);
      affine(out, x, -gain * along, centred ? -gain * share * sumOf(bar, bytes) : 0, bytes);
      addScaled<f32>(out, gain, bar, bytes);
    }
  }
}

export function softmax(
  out: usize,
  summary: usize,
  input: usize,
  rows: usize,
  columns: usize,
): void {
  const bytes = columns << 2;
  for (; rows > 0; rows--, out += bytes, input += bytes, summary += 12) {
    let largest = load<f32>(input), best: usize = 0;
    for (let at: usize = 4; at < bytes; at += 4) {
      if (load<f32>(input + at) > largest) largest = load<f32>(input + (best = at));
    }
    for (let at: usize = 0; at < bytes; at += 16) {
      put(out + at, exp(sub(get(input + at), splat(largest))));
    }
    const sum = sumOf(out, bytes);
    affine(out, out, 1 / sum, 0, bytes);
    store<f32>(summary, largest);
    store<f32>(summary, sum, 4);
    store<f32>(summary, <f32> (best >> 2), 8);
  }
}

export function reverseSoftmax(
  out: usize,
  shares: usize,
  bar: usize,
  rows: usize,
  columns: usize,
): void {
  const bytes = columns << 2;
  for (; rows > 0; rows--, out += bytes, shares += bytes, bar += bytes) {
    const mean = splat(dot<f32>(shares, bar, bytes));
    for (let at: usize = 0; at < bytes; at += 16) {
      put(out + at, mul(get(shares + at), sub(get(bar + at), mean)));
    }
  }
}

export function moveRows(
  out: usize,
  input: usize,
  moves: usize,
  count: usize,
  columns: usize,
  accumulate: bool,
): void {
  const bytes = columns << 2;
  for (; count > 0; count--, moves += 8) {
    const to = out + load<usize>(moves) * bytes, from = input + load<usize>(moves, 4) * bytes;
    if (accumulate) addScaled<f32>(to, 1, from, bytes);
    else memory.copy(to, from, bytes);
  }
}
