/** The emulator's values on a GPU. Rows that the shader declines go through the usual kernel. */
import type { Gpu } from "../../learning/device/gpu.ts";
import { type NumberArray, pickRows } from "../../numeric/tensor.ts";
import type { Batch, BatchResult } from "../kernel.ts";
import type { Plan } from "../plan.ts";

/** A row's available alternatives are the bits of one word. */
const MOST_ALTERNATIVES = 32;
/** What single precision adds to the error of a log probability, and to that over its size. */
const ROUNDING = 5e-6;

export function gpuObstacle({ method, errors, gradient, alternatives }: Plan): string | undefined {
  if (method !== "emulator") return `the method "${method}"`;
  if (errors.family !== "normal") return `the family "${errors.family}"`;
  // Single precision would also put noise in an optimizer's path.
  if (gradient) return "a gradient";
  return alternatives > MOST_ALTERNATIVES
    ? `a row of over ${MOST_ALTERNATIVES} alternatives`
    : undefined;
}

function someRows(batch: Batch, rows: Int32Array): Batch {
  const { alternatives: K, perRow } = batch;
  const pick = (values: NumberArray, width: number) => pickRows(values, width, rows);
  return {
    ...batch,
    utilities: pick(batch.utilities, K),
    covariance: perRow ? pick(batch.covariance, K * K) : batch.covariance,
    available: batch.available && pick(batch.available, K),
    chosen: batch.chosen && pick(batch.chosen, 1),
    weights: undefined,
  };
}

/** Utilities are measured from the row's best, while they still have all their digits. */
function narrowed({ utilities, available, chosen, alternatives: K }: Batch) {
  const rows = utilities.length / K,
    gaps = new Float32Array(utilities.length),
    choices = new Int32Array(2 * rows);
  for (let row = 0, start = 0; row < rows; row++, start += K) {
    let best = -Infinity;
    for (let k = 0; k < K; k++) {
      if (available && !available[start + k]) continue;
      choices[2 * row] |= 1 << k;
      best = Math.max(best, utilities[start + k]);
    }
    for (let k = 0; k < K; k++) gaps[start + k] = Math.max(-1e30, utilities[start + k] - best);
    choices[2 * row + 1] = chosen?.[row] ?? 0;
  }
  return { gaps, choices };
}

export async function emulateOnGpu(
  gpu: Gpu,
  batch: Batch,
  weights: Float64Array,
  usual: (batch: Batch) => BatchResult,
): Promise<BatchResult> {
  const { alternatives: K, available, chosen, perRow, range } = batch, width = chosen ? 1 : K;
  const { gaps, choices } = narrowed(batch), rows = choices.length / 2, slots = rows * width;
  using buffers = gpu.buffers();
  const covariance = new Float32Array(batch.covariance);
  const inputs = [new Float32Array(weights), gaps, covariance, choices].map(buffers.holding),
    results = buffers.zeros(4 * slots);
  gpu.run("emulator", [...inputs, results, buffers.zeros(slots * (K - 1) ** 2)], slots, {
    K,
    PER_ROW: +perRow,
    ALL: +!chosen,
    EXACT_RIVALS: batch.exactUpTo - 1,
  });
  const found = await gpu.read(results, 4 * slots),
    none = new Float64Array(),
    declined: number[] = [];
  const [logProbabilities, errors] = [new Float64Array(slots), new Float64Array(slots)];
  const tooLarge = batch.covariance.some((x) => Math.abs(x) >= 1e20);
  let outsideRow = Infinity;
  for (let slot = 0; slot < slots; slot++) {
    const row = Math.floor(slot / width),
      [value, error, gap, correlation] = found.subarray(4 * slot, 4 * slot + 4);
    if (!chosen && available && !available[slot]) logProbabilities[slot] = -Infinity;
    else if (tooLarge || !(error >= 0 && error - value < Infinity)) {
      if (declined.at(-1) !== row) declined.push(row);
    } else {
      [logProbabilities[slot], errors[slot]] = [value, error + ROUNDING * (1 - value)];
      if (range && (-gap > range.gap || correlation > range.correlation)) {
        outsideRow = Math.min(outsideRow, row);
      }
    }
  }
  const rest = usual(someRows(batch, Int32Array.from(declined)));
  declined.forEach((row, i) => {
    logProbabilities.set(rest.logProbabilities.subarray(i * width, (i + 1) * width), row * width);
    errors.set(rest.errors.subarray(i * width, (i + 1) * width), row * width);
  });
  outsideRow = Math.min(outsideRow, declined[rest.outsideRow ?? -1] ?? Infinity);
  return {
    logProbabilities,
    errors,
    utilitiesGradient: none,
    covarianceGradient: none,
    features: none,
    degenerateRow: declined[rest.degenerateRow ?? -1],
    outsideRow: outsideRow < Infinity ? outsideRow : undefined,
  };
}
