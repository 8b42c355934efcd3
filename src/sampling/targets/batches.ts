import type { Energies } from "./target.ts";

/**
 * Takes points of `size` numbers through a kernel, as many at a time as `values` has room for. The
 * three arrays are in the kernel's memory, and `run` fills the last two from the first `rows` of
 * `input`. A row of `results` has `width` numbers.
 */
export function inBatches(
  points: Float64Array,
  { size, width = size }: { size: number; width?: number },
  [input, values, results]: Float64Array[],
  run: (rows: number) => void,
): Energies {
  const count = points.length / size;
  const energies = new Float64Array(count), gradients = new Float64Array(count * width);
  for (let first = 0; first < count; first += values.length) {
    const rows = Math.min(values.length, count - first);
    input.set(points.subarray(first * size, (first + rows) * size));
    run(rows);
    energies.set(values.subarray(0, rows), first);
    gradients.set(results.subarray(0, rows * width), first * width);
  }
  return { energies, gradients };
}
