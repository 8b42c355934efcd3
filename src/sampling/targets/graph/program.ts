/** Lays a graph out as instructions for kernels/wasm/energy/interpreter.ts. */
import { WasmHeap } from "../../../numeric/wasm_heap.ts";
import { inBatches } from "../batches.ts";
import type { Energies } from "../target.ts";
import { gradientOf } from "./gradient.ts";
import type { Graph, Node, Step } from "./graph.ts";
import { CODES, interpreterOf, OPERATIONS } from "./operations.ts";

export interface Program {
  /** Nanoseconds a point. */
  work: number;
  /** The first output is in `energies`, and the rest are a row of `gradients`. */
  run(points: Float64Array): Energies;
}

/** The steps that the outputs need, and a register or a constant's place for every node in them. */
function allocate({ nodes, inputs }: Graph, outputs: Node[]) {
  const lastUse = new Int32Array(nodes.length), steps: Node[] = [], constants: number[] = [];
  const places = new Int32Array(nodes.length), free: number[] = [];
  for (const node of outputs) lastUse[node] = nodes.length;
  for (let node = nodes.length - 1; node >= inputs.length; node--) {
    const entry = nodes[node]!;
    if (!lastUse[node]) continue;
    if (typeof entry === "number") places[node] = constants.push(entry) - 1;
    else steps.push(node), lastUse[entry.a] ||= node, lastUse[entry.b] ||= node;
  }
  places.set(inputs);
  let registers = inputs.length;
  for (const node of steps.reverse()) {
    const { a, b } = nodes[node] as Step;
    for (const operand of a === b ? [a] : [a, b]) {
      const isSpent = lastUse[operand] === node && typeof nodes[operand] !== "number";
      if (isSpent) free.push(places[operand]);
    }
    places[node] = free.pop() ?? registers++;
  }
  return { steps, constants, places, registers };
}

export function compile(graph: Graph, outputs: Node[]): Program {
  const { steps, constants, places, registers } = allocate(graph, outputs);
  const size = graph.inputs.length, width = outputs.length - 1;
  // The registers should stay in the cache.
  const block = registers <= 2048 ? 32 : registers <= 32_768 ? 16 : 8;
  const kernel = interpreterOf(graph.module);
  const heap = new WasmHeap(kernel.memory, kernel.heapStart());
  const length = 4 * steps.length + outputs.length, code = heap.reserve(4 * length);
  const counts = [4 * constants.length, registers * block, block * size, block, block * width];
  const { addresses, arrays: [table, , ...batch] } = heap.reserveDoubles(counts);
  constants.forEach((value, i) => table.fill(value, 4 * i, 4 * i + 4));

  const addressOf = (node: Node) =>
    graph.valueAt(node) === undefined
      ? addresses[1] + 8 * block * places[node]
      : addresses[0] + 32 * places[node];
  const words = new Int32Array(kernel.memory.buffer, code, length);
  let work = 2 * (size + outputs.length);
  steps.forEach((node, i) => {
    const { operation, a, b } = graph.nodes[node] as Step;
    words.set([CODES[operation], addressOf(node), addressOf(a), addressOf(b)], 4 * i);
    work += OPERATIONS[operation];
  });
  words.set(outputs.map(addressOf), 4 * steps.length);

  const end = code + 16 * steps.length, [, first, from, toValues, toRows] = addresses;
  const interpret = (taken: number) =>
    kernel.interpret(code, end, first, block, size, width, taken, from, toValues, toRows);
  const run = (points: Float64Array) => inBatches(points, { size, width }, batch, interpret);
  return { work: Math.ceil(work), run };
}

/** A value and its gradient. */
export function differentiated(graph: Graph, root: Node): Program {
  return compile(graph, [root, ...gradientOf(graph, root)]);
}
