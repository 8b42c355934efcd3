/** Between a network's outputs and the user's targets, with the loss that joins them. */
import { clamp, quantile } from "../../numeric/numbers.ts";
import { Tensor } from "../../numeric/tensor.ts";
import { type Stored, storedArray } from "../../learning/layers/weights.ts";
import { Scaling } from "./scaling.ts";

const QUANTILES = 65, RANK_SPREAD = Math.sqrt(12);

export interface Head {
  kind: "value" | "class" | "rank";
  /** Of the network's outputs. */
  width: number;
  encode(target: ArrayLike<number>): Float32Array;
  /** Of one example. It leaves the loss's gradient in place of the outputs. */
  loss(outputs: Float32Array, encoded: Float32Array): number;
  /** Of any number of rows. */
  decode(outputs: Float32Array): Float64Array;
}

function squaredLoss(outputs: Float32Array, encoded: Float32Array): number {
  let sum = 0;
  for (let j = 0; j < outputs.length; j++) {
    const miss = outputs[j] - encoded[j];
    sum += miss * miss;
    outputs[j] = 2 * miss / outputs.length;
  }
  return sum / outputs.length;
}

export function valueHead(stored: Stored, width: number): Head {
  const scaling = new Scaling("output", stored, width);
  return {
    kind: "value",
    width,
    encode: (target) => scaling.standardize([target]),
    loss: squaredLoss,
    decode: (outputs) => scaling.restore(outputs),
  };
}

/** A target is its class's number, and outputs become probabilities. */
export function classHead(width: number): Head {
  const decode = (outputs: Float32Array) => {
    const shares = new Float64Array(outputs);
    for (let start = 0, end = width; start < shares.length; start = end, end += width) {
      let largest = -Infinity, total = 0;
      for (let at = start; at < end; at++) largest = Math.max(largest, shares[at]);
      for (let at = start; at < end; at++) total += shares[at] = Math.exp(shares[at] - largest);
      for (let at = start; at < end; at++) shares[at] /= total;
    }
    return shares;
  };
  return {
    kind: "class",
    width,
    encode: (target) => Float32Array.from(target),
    loss(outputs, [right]) {
      const shares = decode(outputs);
      outputs.set(shares);
      outputs[right] -= 1;
      return -Math.log(shares[right] + 1e-300);
    },
    decode,
  };
}

export function measureQuantiles(values: number[]): Stored {
  const sorted = Float64Array.from(values).sort();
  const quantiles = Float64Array.from(
    { length: QUANTILES },
    (_, k) => quantile(sorted, k / (QUANTILES - 1)),
  );
  return new Map([["output.quantiles", new Tensor([QUANTILES], quantiles)]]);
}

/**
 * The network learns a target's rank, so that the crowded top of a metric counts as much as its long
 * tail. Quantiles take that back to the metric's units.
 */
export function rankHead(stored: Stored): Head {
  const quantiles = [...storedArray(stored, "output.quantiles", QUANTILES)], last = QUANTILES - 1;
  const placeOf = (x: number) => {
    const above = quantiles.findIndex((q) => q >= x),
      below = quantiles.findLastIndex((q) => q <= x);
    if (above < 0 || below < 0) return above < 0 ? last : 0;
    return above <= below
      ? (above + below) / 2
      : below + (x - quantiles[below]) / (quantiles[above] - quantiles[below]);
  };
  return {
    kind: "rank",
    width: 1,
    encode: (target) => Float32Array.of(RANK_SPREAD * (placeOf(target[0]) / last - 0.5)),
    loss: squaredLoss,
    decode: (outputs) =>
      Float64Array.from(outputs, (output) => {
        const place = clamp(last * (output / RANK_SPREAD + 0.5), 0, last),
          k = Math.min(last - 1, Math.floor(place));
        return quantiles[k] + (place - k) * (quantiles[k + 1] - quantiles[k]);
      }),
  };
}
