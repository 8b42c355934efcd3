/** The door to kernels/wasm/energy/regression.ts. */
import { WasmHeap } from "../../../../numeric/wasm_heap.ts";
import { inBatches } from "../../batches.ts";
import type { Energies } from "../../target.ts";
import { LINKS } from "../schema.ts";

export type Link = typeof LINKS[number];

export interface Observations {
  /** A row for each response. */
  design: Float64Array;
  /** -1 or 1, where there are two values. */
  responses: Float64Array;
  offsets?: Float64Array;
}

interface Exports {
  memory: WebAssembly.Memory;
  heapStart(): number;
  regression(...words: number[]): void;
}

const BATCH = 64;
/** The energy of the row of zeros that makes their count even. */
const PADDING = { logistic: Math.LN2, probit: Math.LN2, poisson: 1, linear: 0 };

/** Without the Poisson's factorials. For `linear`, it is half the sum of squared residuals. */
export function minusLogLikelihood(
  module: WebAssembly.Module,
  link: Link,
  { design, responses, offsets }: Observations,
): (coefficients: Float64Array) => Energies {
  const kernel = new WebAssembly.Instance(module).exports as unknown as Exports;
  const heap = new WasmHeap(kernel.memory, kernel.heapStart());
  const n = responses.length, size = design.length / n, rows = n + n % 2, width = size + size % 2;
  const counts = [rows * width, rows, rows, BATCH * size, BATCH, BATCH * size];
  const { addresses, arrays: [matrix, y, shifts, ...batch] } = heap.reserveDoubles(counts);
  for (let i = 0; i < n; i++) matrix.set(design.subarray(i * size, (i + 1) * size), i * width);
  y.set(responses);
  shifts.set(offsets ?? []);
  const head = [LINKS.indexOf(link), ...addresses.slice(0, 3), rows, size],
    tail = addresses.slice(3);
  const padding = n % 2 * PADDING[link], [, values] = batch;
  return (points) =>
    inBatches(points, { size }, batch, (taken) => {
      kernel.regression(...head, taken, ...tail);
      for (let i = 0; i < taken; i++) values[i] -= padding;
    });
}
