/** What the pool and its workers say to each other. */
import type { Chunk, ChunkResult } from "../../choice/mod.ts";
import type { Compared, Comparison } from "../../evaluation/samples/compare.ts";
import { InputError, type InputFault } from "../../input_error.ts";
import { isSlab } from "../../numeric/slab.ts";
import type { SampleChunk, SampleResult, SamplingModules } from "../../sampling/mod.ts";
import type { ScoreChunk, ScoredChunk } from "../../symmetry/scoring/chunk.ts";

export type KernelModules = SamplingModules & { choice: WebAssembly.Module };

/** The kinds of work, by the family that has them. */
export interface Families {
  choice: { chunk: Chunk; result: ChunkResult };
  sampling: { chunk: SampleChunk; result: SampleResult };
  scoring: { chunk: ScoreChunk; result: ScoredChunk };
  evaluation: { chunk: Comparison; result: Compared };
}

export type Order = {
  [Name in keyof Families]: { family: Name; chunk: Families[Name]["chunk"] };
}[keyof Families];

/** The modules come first, and then orders. */
export type ToWorker = { modules: KernelModules } | Order;

/** One for each order, in turn. Without a `fault`, an error is our own. */
export type FromWorker = { result: object } | Failure;

interface Failure {
  error: string;
  fault?: InputFault;
  origin?: Pick<Error, "name" | "stack">;
}

export function failureOf(error: unknown): Failure {
  const { message = String(error), name, stack } = Object(error);
  return error instanceof InputError
    ? { error: message, fault: error.fault }
    : { error: message, origin: { name, stack } };
}

export function errorOf({ error, fault, origin }: Failure): Error {
  return fault ? new InputError(error, fault) : Object.assign(new Error(error), origin);
}

/** The buffers of a record's own arrays, to be moved instead of copied. */
export function buffersOf(record: object): ArrayBuffer[] {
  return Object.values(record).filter(ArrayBuffer.isView).map(({ buffer }) => buffer as ArrayBuffer)
    .filter((buffer) => !isSlab(buffer));
}
