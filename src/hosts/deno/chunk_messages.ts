/** What the pool and its workers say to each other. */
import type { Chunk, ChunkResult } from "../../choice/mod.ts";
import type { InputFault } from "../../input_error.ts";

/** The module comes first, and then chunks. */
export type ToWorker = WebAssembly.Module | Chunk;

/** One for each chunk, in order. Without a `fault`, an error is our own. */
export type FromWorker = { result: ChunkResult } | { error: string; fault?: InputFault };

/** The buffers of a record's own arrays, to be moved instead of copied. */
export function buffersOf(record: Chunk | ChunkResult): ArrayBuffer[] {
  return Object.values(record).filter(ArrayBuffer.isView).map(({ buffer }) =>
    buffer as ArrayBuffer
  );
}
