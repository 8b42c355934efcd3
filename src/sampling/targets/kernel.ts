/** The door to kernels/wasm/energy. */
import { WasmHeap } from "../../numeric/wasm_heap.ts";
import { inBatches } from "./batches.ts";
import type { Target } from "./target.ts";

/** In the order of the kernel's `Form`, where each one's constants are described. */
const FORMS = ["mixture", "funnel", "wells", "doubleWellPairs", "lennardJones"] as const;
const BATCH = 512;

export interface Formula {
  form: typeof FORMS[number];
  constants: number[];
}

interface Exports {
  memory: WebAssembly.Memory;
  heapStart(): number;
  evaluate(...words: number[]): void;
}

export function energyFunction(
  module: WebAssembly.Module,
  size: number,
  { form, constants }: Formula,
): Target["evaluate"] {
  const kernel = new WebAssembly.Instance(module).exports as unknown as Exports;
  const heap = new WasmHeap(kernel.memory, kernel.heapStart());
  const counts = [constants.length, BATCH * size, BATCH, BATCH * size];
  const { addresses, arrays: [table, ...batch] } = heap.reserveDoubles(counts);
  table.set(constants);
  const code = FORMS.indexOf(form);
  const run = (rows: number) =>
    kernel.evaluate(code, addresses[0], size, rows, ...addresses.slice(1));
  return (points) => inBatches(points, { size }, batch, run);
}
