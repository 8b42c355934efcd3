import { type Matrix, upload } from "../device/device.ts";
import { type Kernel, WasmDevice } from "../device/wasm_device.ts";
import type { BlockMap } from "./block_map.ts";

/** A device with the layers' kernels. What is left on it goes when it is collected. */
export class Workspace
  extends WasmDevice<"mapBlocks" | "pointwise" | "sine" | "splines" | "spreadAlong" | "sumAlong"> {
  readonly #tables = new Map<BlockMap, Matrix>();
  #recorded?: (() => void)[];

  /** `module` is layers.wasm. */
  constructor(module: WebAssembly.Module) {
    super({ module, threads: 1 });
  }

  /** Some neighbouring rows, in the same storage. */
  rowsOf({ columns, storage }: Matrix, first: number, rows: number): Matrix {
    return { rows, columns, storage: storage as number + 4 * first * columns };
  }

  tableOf(map: BlockMap): Matrix {
    if (!this.#tables.has(map)) this.#tables.set(map, upload(this, map.table(), 1));
    return this.#tables.get(map)!;
  }

  /**
   * `replay` runs the kernels that `work` ran, on what its matrices hold by then. That repeats the
   * work only if kernels made all but its inputs, and none of its matrices has been freed.
   */
  record<Result>(work: () => Result): { result: Result; replay(): void } {
    const calls: (() => void)[] = this.#recorded = [];
    try {
      return { result: work(), replay: () => calls.forEach((call) => call()) };
    } finally {
      this.#recorded = undefined;
    }
  }

  protected override call(kernel: Kernel, words: number[]): void {
    this.#recorded?.push(kernel.bind(null, ...words));
    kernel(...words);
  }
}
