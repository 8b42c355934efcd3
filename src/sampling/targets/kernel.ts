/** The door to kernels/wasm/energy. */
import { WasmHeap } from "../../numeric/wasm_heap.ts";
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
  const addresses = counts.map((count) => heap.reserve(8 * count));
  const [table, input, values, slopes] = addresses.map((at, i) => heap.doubles(at, counts[i]));
  table.set(constants);
  return (points) => {
    const count = points.length / size;
    const energies = new Float64Array(count), gradients = new Float64Array(points.length);
    for (let first = 0; first < count; first += BATCH) {
      const rows = Math.min(BATCH, count - first);
      input.set(points.subarray(first * size, (first + rows) * size));
      kernel.evaluate(FORMS.indexOf(form), addresses[0], size, rows, ...addresses.slice(1));
      energies.set(values.subarray(0, rows), first);
      gradients.set(slopes.subarray(0, rows * size), first * size);
    }
    return { energies, gradients };
  };
}
