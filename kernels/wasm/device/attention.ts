// Each query row reads a span of key rows. Its weights for one head are a row of `longest` entries,
// which starts at the span's first key. `group` query heads share each key head.

import { addScaled, dot } from "../dense/vectors";

export function attentionScores(
  out: usize,
  queries: usize,
  keys: usize,
  spans: usize,
  rows: usize,
  heads: usize,
  group: usize,
  headSize: usize,
  longest: usize,
  scale: f32,
  padding: f32,
): void {
  const bytes = headSize << 2, stride = heads / group * bytes;
  for (; rows > 0; rows--, spans += 8) {
    const first = keys + load<usize>(spans) * stride, length = load<usize>(spans, 4);
    for (let head: usize = 0; head < heads; head++, queries += bytes) {
      let key = first + head / group * bytes;
      for (let j: usize = 0; j < longest; j++, key += stride, out += 4) {
        store<f32>(out, j < length ? scale * dot<f32>(queries, key, bytes) : padding);
      }
    }
  }
}

/** Adds weighted key rows to query rows or, `backwards`, the other way round. */
function exchange(
  queries: usize,
  weights: usize,
  keys: usize,
  spans: usize,
  rows: usize,
  heads: usize,
  group: usize,
  headSize: usize,
  longest: usize,
  scale: f32,
  backwards: bool,
): void {
  const bytes = headSize << 2, stride = heads / group * bytes;
  for (; rows > 0; rows--, spans += 8) {
    const first = keys + load<usize>(spans) * stride, length = load<usize>(spans, 4);
    for (let head: usize = 0; head < heads; head++, queries += bytes, weights += longest << 2) {
      for (let j: usize = 0, key = first + head / group * bytes; j < length; j++, key += stride) {
        const weight = scale * load<f32>(weights + (j << 2));
        if (abs(weight) > 1e-20) {
          addScaled<f32>(backwards ? key : queries, weight, backwards ? queries : key, bytes);
        }
      }
    }
  }
}

export function attentionMix(
  out: usize,
  weights: usize,
  values: usize,
  spans: usize,
  rows: usize,
  heads: usize,
  group: usize,
  headSize: usize,
  longest: usize,
  scale: f32,
): void {
  memory.fill(out, 0, rows * heads * headSize << 2);
  exchange(out, weights, values, spans, rows, heads, group, headSize, longest, scale, false);
}

/** Only the WebGPU twin needs `readers`, since it cannot add to a key from several threads. */
export function attentionSpread(
  out: usize,
  weights: usize,
  queries: usize,
  spans: usize,
  _readers: usize,
  rows: usize,
  heads: usize,
  group: usize,
  headSize: usize,
  longest: usize,
  keyRows: usize,
  scale: f32,
): void {
  memory.fill(out, 0, keyRows * (heads / group) * headSize << 2);
  exchange(queries, weights, out, spans, rows, heads, group, headSize, longest, scale, true);
}
