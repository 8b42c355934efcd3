/** Arithmetic on importance weights, which are kept as logs. */
import { largest } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";

/** The log of the mean weight, and Kish's effective sample size as a fraction. */
export function summarize(logWeights: Float64Array): { logMean: number; essFraction: number } {
  const top = largest(logWeights), count = logWeights.length;
  if (top === -Infinity) return { logMean: top, essFraction: 0 };
  let sum = 0, squares = 0;
  for (let i = 0; i < count; i++) {
    const weight = Math.exp(logWeights[i] - top);
    sum += weight;
    squares += weight * weight;
  }
  return { logMean: top + Math.log(sum / count), essFraction: sum * sum / squares / count };
}

/** The largest number up to `limit` that passes `test`, which must fail from some point on. */
export function bisect(limit: number, test: (value: number) => boolean): number {
  if (test(limit)) return limit;
  // On a log scale, because a first step from a poor start can be minute.
  let low = Math.log(limit) - 80, high = Math.log(limit);
  for (let i = 0; i < 16; i++) {
    const middle = (low + high) / 2;
    if (test(Math.exp(middle))) low = middle;
    else high = middle;
  }
  return Math.exp(low);
}

/** Indices in order, each the floor or the ceiling of its expected number of times. */
export function systematicResample(
  logWeights: Float64Array,
  count: number,
  random: Random,
): Int32Array {
  const logTotal = summarize(logWeights).logMean + Math.log(logWeights.length);
  const picks = new Int32Array(count), offset = random.uniform();
  let next = 0, reached = 0, last = 0;
  for (let i = 0; i < logWeights.length; i++) {
    if (logWeights[i] === -Infinity) continue;
    reached += count * Math.exp(logWeights[last = i] - logTotal);
    while (next < count && next + offset < reached) picks[next++] = i;
  }
  // Rounding may leave the very last one.
  return picks.fill(last, next);
}

/** The weights to the largest power, up to one, that keeps this effective sample size as a fraction. */
export function temperedToKeep(logWeights: Float64Array, essFraction: number): Float64Array {
  const tempered = (power: number) => logWeights.map((logWeight) => power * logWeight);
  return tempered(bisect(1, (power) => summarize(tempered(power)).essFraction >= essFraction));
}
