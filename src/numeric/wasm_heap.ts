/** Hands out a kernel's memory, from the address that the kernel says is free. */
export class WasmHeap {
  readonly #memory: WebAssembly.Memory;
  #end: number;

  constructor(memory: WebAssembly.Memory, start: number) {
    this.#memory = memory;
    this.#end = start;
  }

  /** Aligned to a cache line. Growing the memory detaches the views made before. */
  reserve(bytes: number): number {
    const address = Math.ceil(this.#end / 64) * 64;
    this.#end = address + bytes;
    const missing = this.#end - this.#memory.buffer.byteLength;
    if (missing > 0) this.#memory.grow(Math.ceil(missing / 65536));
    return address;
  }

  /** An array for each count, with its address. The next `reserve` may detach the arrays. */
  reserveDoubles(counts: number[]): { addresses: number[]; arrays: Float64Array[] } {
    const addresses = counts.map((count) => this.reserve(8 * count));
    return { addresses, arrays: addresses.map((at, i) => this.doubles(at, counts[i])) };
  }

  floats(address: number, count: number): Float32Array {
    return new Float32Array(this.#memory.buffer, address, count);
  }

  doubles(address: number, count: number): Float64Array {
    return new Float64Array(this.#memory.buffer, address, count);
  }
}
