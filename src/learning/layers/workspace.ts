import { type Matrix, upload } from "../device/device.ts";
import { WasmDevice } from "../device/wasm_device.ts";
import type { BlockMap } from "./block_map.ts";

/** A device with the layers' kernels. What is left on it goes when it is collected. */
export class Workspace
  extends WasmDevice<"mapBlocks" | "pointwise" | "sine" | "splines" | "spreadAlong" | "sumAlong"> {
  readonly #tables = new Map<BlockMap, Matrix>();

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
}
