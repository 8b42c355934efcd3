import { countOf, type Device, type KernelName, type Launch, type Matrix } from "./device.ts";
import type { Gpu } from "./gpu.ts";

/** As in common.wgsl's `Arguments`. */
const SIZES = 8, FACTORS = 4;
/** Freed buffers are kept for reuse up to this. */
const SPARE_BYTES = 2 ** 28;

/** Eight sizes to an octave, so that a freed buffer is likely to fit another matrix. */
function roundedUp(bytes: number): number {
  const step = Math.max(256, 2 ** (Math.floor(Math.log2(bytes)) - 3));
  return step * Math.max(1, Math.ceil(bytes / step));
}

export class WebGpuDevice implements Device {
  readonly name = "webgpu";
  readonly #gpu: Gpu;
  readonly #arguments: GPUBuffer;
  readonly #spare = new Map<number, GPUBuffer[]>();
  #spareBytes = 0;

  constructor(gpu: Gpu) {
    this.#gpu = gpu;
    this.#arguments = gpu.buffer(4 * (SIZES + FACTORS));
  }

  allocate(rows: number, columns: number): Matrix {
    const bytes = roundedUp(4 * rows * columns), spare = this.#spare.get(bytes)?.pop();
    if (spare) this.#spareBytes -= bytes;
    return { rows, columns, storage: spare ?? this.#gpu.buffer(bytes) };
  }

  free({ storage }: Matrix): void {
    const buffer = storage as GPUBuffer, alike = this.#spare.get(buffer.size) ?? [];
    if (this.#spareBytes + buffer.size > SPARE_BYTES) return buffer.destroy();
    alike.push(buffer);
    this.#spare.set(buffer.size, alike);
    this.#spareBytes += buffer.size;
  }

  clear({ storage }: Matrix): void {
    this.#gpu.clear(storage as GPUBuffer);
  }

  write({ storage }: Matrix, values: Float32Array | Int32Array): void {
    this.#gpu.write(storage as GPUBuffer, values);
  }

  read(matrix: Matrix): Promise<Float32Array> {
    return this.#gpu.read(matrix.storage as GPUBuffer, countOf(matrix));
  }

  launch(kernel: KernelName, { matrices, sizes, factors = [], threads }: Launch): void {
    const words = new Int32Array(SIZES + FACTORS);
    words.set(sizes);
    new Float32Array(words.buffer).set(factors, SIZES);
    this.#gpu.write(this.#arguments, words);
    const file = kernel.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    const buffers = [this.#arguments, ...matrices.map(({ storage }) => storage as GPUBuffer)];
    this.#gpu.run(`device/${file}`, buffers, threads);
  }

  [Symbol.dispose](): void {
    this.#gpu[Symbol.dispose]();
  }
}
