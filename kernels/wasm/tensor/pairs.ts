// `sumPairs` of src/learning/sum_pairs.ts, which never stores the d x d x channels activations.
// Every array is a value followed by its tangent, and the channels go four at a time.

import { madd, positive } from "./lanes";

/** The pre-activation of one pair, without its two ends. */
function project(features: usize, weights: usize, stride: usize, count: usize): v128 {
  let sum = f32x4.splat(0);
  for (let f: usize = 0; f < count; f++) {
    sum = madd(v128.load32_splat(features + (f << 2)), v128.load(weights + f * stride), sum);
  }
  return sum;
}

function accumulate(address: usize, change: v128): void {
  v128.store(address, f32x4.add(v128.load(address), change));
}

export function sumPairs(
  ends: usize,
  pairs: usize,
  weights: usize,
  out: usize,
  sets: usize,
  d: usize,
  featureCount: usize,
  channels: usize,
): void {
  const row = channels << 2, pairBytes = (featureCount + 1) << 2, members = sets * d;
  const endsHalf = members * 2 * row, pairsHalf = members * d * pairBytes;
  for (let member: usize = 0; member < members; member++) {
    for (let c: usize = 0; c < row; c += 16) {
      const owner = ends + member * 2 * row + c;
      let other = ends + (member - member % d) * 2 * row + row + c;
      let pair = pairs + member * d * pairBytes, sum = f32x4.splat(0), tangentSum = sum;
      for (let j: usize = 0; j < d; j++, other += 2 * row, pair += pairBytes) {
        const x = positive(preActivation(owner, other, pair, weights + c, row, featureCount));
        const dx = preActivation(
          owner + endsHalf,
          other + endsHalf,
          pair + pairsHalf,
          weights + c,
          row,
          featureCount,
        );
        const coupling = v128.load32_splat(pair), squared = f32x4.mul(x, x);
        const value = f32x4.mul(squared, x), slope = f32x4.mul(squared, f32x4.splat(3));
        sum = madd(coupling, value, sum);
        tangentSum = madd(v128.load32_splat(pair + pairsHalf), value, tangentSum);
        tangentSum = madd(f32x4.mul(coupling, dx), slope, tangentSum);
      }
      v128.store(out + member * row + c, sum);
      v128.store(out + (members + member) * row + c, tangentSum);
    }
  }
}

function preActivation(
  owner: usize,
  other: usize,
  pair: usize,
  weights: usize,
  row: usize,
  count: usize,
): v128 {
  return f32x4.add(
    f32x4.add(v128.load(owner), v128.load(other)),
    project(pair + 4, weights, row, count),
  );
}

export function sumPairsGradient(
  ends: usize,
  pairs: usize,
  weights: usize,
  outBar: usize,
  endsBar: usize,
  weightsBar: usize,
  sets: usize,
  d: usize,
  featureCount: usize,
  channels: usize,
): void {
  const row = channels << 2, pairBytes = (featureCount + 1) << 2, members = sets * d;
  const endsHalf = members * 2 * row, pairsHalf = members * d * pairBytes;
  memory.fill(endsBar, 0, 2 * endsHalf);
  memory.fill(weightsBar, 0, featureCount * row);
  for (let member: usize = 0; member < members; member++) {
    for (let c: usize = 0; c < row; c += 16) {
      const sumBar = v128.load(outBar + member * row + c);
      const tangentBar = v128.load(outBar + (members + member) * row + c);
      const owner = member * 2 * row + c;
      let other = (member - member % d) * 2 * row + row + c, pair = pairs + member * d * pairBytes;
      for (let j: usize = 0; j < d; j++, other += 2 * row, pair += pairBytes) {
        const x = positive(
          preActivation(ends + owner, ends + other, pair, weights + c, row, featureCount),
        );
        const dx = preActivation(
          ends + endsHalf + owner,
          ends + endsHalf + other,
          pair + pairsHalf,
          weights + c,
          row,
          featureCount,
        );
        const coupling = v128.load32_splat(pair), thrice = f32x4.mul(x, f32x4.splat(3));
        const slope = f32x4.mul(thrice, x), curvature = f32x4.add(thrice, thrice);
        const coupledBar = f32x4.mul(tangentBar, coupling), dxBar = f32x4.mul(coupledBar, slope);
        const valueBar = madd(
          tangentBar,
          v128.load32_splat(pair + pairsHalf),
          f32x4.mul(sumBar, coupling),
        );
        const xBar = madd(f32x4.mul(coupledBar, dx), curvature, f32x4.mul(valueBar, slope));
        accumulate(endsBar + owner, xBar);
        accumulate(endsBar + other, xBar);
        accumulate(endsBar + endsHalf + owner, dxBar);
        accumulate(endsBar + endsHalf + other, dxBar);
        for (let f: usize = 0; f < featureCount; f++) {
          const feature = pair + 4 + (f << 2);
          const viaTangent = f32x4.mul(dxBar, v128.load32_splat(feature + pairsHalf));
          accumulate(weightsBar + f * row + c, madd(xBar, v128.load32_splat(feature), viaTangent));
        }
      }
    }
  }
}
