import { InputError } from "../../input_error.ts";
import { Allocator } from "./allocator.ts";
import { type CrewSeat, newBoard, shareProduct } from "./crew.ts";
import { countOf, type Device, type KernelName, type Launch, type Matrix } from "./device.ts";

const PAGE = 65536, PAGES = 65536, GROWTH_PAGES = 256;
/** The multiplications that make a part of a product worth another thread. */
const PART_WORK = 1e6;
/** A model whose matrices are smaller than this loses more in waiting than threads gain it. */
const LEAST_SHARED = 2e5;

export interface WasmHost {
  module: WebAssembly.Module;
  threads: number;
  /** Starts a thread that calls `help`. It is needed for more than one thread. */
  hire?(seat: CrewSeat): Disposable;
}

export type Kernel = (...words: number[]) => number;
type Exports<Name extends string> = Record<Name | "scratchBytes", Kernel>;

/** With room for a kernel to overrun by a vector. */
function bytesOf(count: number): number {
  return 64 * Math.ceil((4 * count + 16) / 64);
}

/** `Further` names the kernels that its module has beyond those of every device. */
export class WasmDevice<Further extends string = never> implements Device {
  readonly name = "wasm";
  readonly #host: WasmHost;
  readonly #memory = new WebAssembly.Memory({ initial: 1, maximum: PAGES, shared: true });
  readonly #allocator = new Allocator(1024, PAGES * PAGE);
  readonly #kernels: Exports<KernelName | Further>;
  readonly #seat: Pick<CrewSeat, "board" | "scratch">;
  readonly #helpers: Disposable[] = [];
  #bytes = PAGE;

  constructor(host: WasmHost) {
    this.#host = host;
    const imports = { env: { memory: this.#memory } };
    this.#kernels = new WebAssembly.Instance(host.module, imports).exports as never;
    this.#seat = { board: newBoard(), scratch: this.#take(this.#kernels.scratchBytes()) };
  }

  allocate(rows: number, columns: number): Matrix {
    return { rows, columns, storage: this.#take(bytesOf(rows * columns)) };
  }

  free(matrix: Matrix): void {
    this.#allocator.giveBack(matrix.storage as number, bytesOf(countOf(matrix)));
  }

  clear(matrix: Matrix): void {
    this.view(matrix).fill(0);
  }

  write(matrix: Matrix, values: Float32Array | Int32Array): void {
    if (values instanceof Float32Array) this.view(matrix).set(values);
    else new Int32Array(this.#memory.buffer, matrix.storage as number, values.length).set(values);
  }

  read(matrix: Matrix): Promise<Float32Array> {
    return Promise.resolve(this.view(matrix).slice());
  }

  launch(
    kernel: KernelName | Further,
    { matrices, sizes, factors = [] }: Omit<Launch, "threads">,
  ): void {
    const words = [...matrices.map(({ storage }) => storage as number), ...sizes, ...factors];
    if (kernel !== "product") return this.call(this.#kernels[kernel], words);
    const [m, n, k] = sizes, { module, threads, hire } = this.#host;
    const parts = Math.min(threads, Math.floor(Math.max(m, 4) * n * k / PART_WORK), n >> 5);
    if (parts < 2 || n * k < LEAST_SHARED) {
      return this.call(this.#kernels.product, [...words, 0, n, this.#seat.scratch]);
    }
    while (this.#helpers.length < parts - 1) {
      const scratch = this.#take(this.#kernels.scratchBytes());
      this.#helpers.push(hire!({ module, memory: this.#memory, board: this.#seat.board, scratch }));
    }
    shareProduct(this.#seat, this.#kernels.product, words, parts);
  }

  [Symbol.dispose](): void {
    for (const helper of this.#helpers.splice(0)) helper[Symbol.dispose]();
  }

  /** Its entries where they lie. Shared memory never moves, so this holds until the matrix is freed. */
  view(matrix: Matrix): Float32Array {
    return new Float32Array(this.#memory.buffer, matrix.storage as number, countOf(matrix));
  }

  protected call(kernel: Kernel, words: number[]): void {
    kernel(...words);
  }

  #take(bytes: number): number {
    const address = this.#allocator.take(bytes);
    if (address === undefined) {
      throw new InputError(
        "The model and its working memory are over WebAssembly's limit of 4 GiB. Use a smaller model, or a GPU.",
        "over_limit",
      );
    }
    if (address + bytes > this.#bytes) {
      const pages = Math.min(PAGES, Math.ceil((address + bytes) / PAGE) + GROWTH_PAGES);
      this.#memory.grow(pages - this.#bytes / PAGE);
      this.#bytes = pages * PAGE;
    }
    return address;
  }
}
