/** What a host hands to editing, and how results that are slow to compute are kept. */
import { readSafetensors, writeSafetensors } from "../formats/safetensors.ts";
import { sha256 } from "../formats/sha256.ts";
import type { Folder, Output } from "../formats/stored_file.ts";
import type { Device } from "../learning/device/device.ts";
import { type Algebra, Dense } from "../numeric/algebra.ts";
import { Tensor } from "../numeric/tensor.ts";

/** Bytes by a hexadecimal key. It may lose anything, but never returns part of it. */
export interface Memo {
  has(key: string): boolean;
  get(key: string): Uint8Array | undefined;
  put(key: string, bytes: Uint8Array): void;
}

export interface Progress {
  stage: string;
  done: number;
  total: number;
  loss?: number;
}

export interface Workshop {
  device: Device;
  algebra: Algebra;
  /** For what depends on a model alone, and so serves later edits of it too. */
  cache: Memo;
  /** For this piece of work, so that after a crash it replays quickly to where it was. */
  notes: Memo;
  report(progress: Progress): void;
  /** Stores the result, and returns it as stored. */
  save(output: Output): Folder;
}

/** What is left to do once every check that needs no weights has passed. */
export type Work<Reply> = (workshop: Workshop) => Promise<Reply>;

/** Part of every key. Raise it when what a key stands for changes. */
const MEMO_VERSION = 1;

export function digestOf(value: unknown): Promise<string> {
  return sha256(new TextEncoder().encode(JSON.stringify(value)));
}

const keyOf = (about: unknown[]) => digestOf([MEMO_VERSION, ...about]);

async function remember<Value>(
  memo: Memo,
  about: unknown[],
  compute: () => Promise<Value> | Value,
  { write, read }: { write(value: Value): Uint8Array; read(bytes: Uint8Array): Value },
): Promise<Value> {
  const key = await keyOf(about),
    kept = memo.get(key);
  try {
    if (kept) return read(kept);
  } catch {
    // A damaged entry is as good as none.
  }
  const value = await compute();
  memo.put(key, write(value));
  return value;
}

export async function isRemembered(memo: Memo, about: unknown[]): Promise<boolean> {
  return memo.has(await keyOf(about));
}

export function rememberJson<Value>(
  memo: Memo,
  about: unknown[],
  compute: () => Promise<Value>,
): Promise<Value> {
  return remember(memo, about, compute, {
    write: (value) => new TextEncoder().encode(JSON.stringify(value)),
    read: (bytes) => JSON.parse(new TextDecoder().decode(bytes)),
  });
}

/** Matrices in order, with a note in JSON. */
export function packMatrices(
  matrices: Dense[],
  note: unknown = null,
  Floats: Float32ArrayConstructor | Float64ArrayConstructor = Float64Array,
): Uint8Array {
  const tensors = matrices.map(({ rows, columns, data }, i) =>
    [String(i), new Tensor([rows, columns], new Floats(data))] as const
  );
  return writeSafetensors({
    tensors: new Map(tensors),
    metadata: new Map([["note", JSON.stringify(note)]]),
  });
}

export function unpackMatrices(bytes: Uint8Array): { matrices: Dense[]; note: unknown } {
  const { tensors, metadata } = readSafetensors(bytes);
  const matrices = Array.from({ length: tensors.size }, (_, i) => {
    const { shape: [rows, columns], data } = tensors.get(String(i))!;
    return new Dense(rows, columns, new Float64Array(data));
  });
  return { matrices, note: JSON.parse(metadata.get("note")!) };
}

export function rememberMatrices(
  memo: Memo,
  about: unknown[],
  compute: () => Promise<Dense[]> | Dense[],
): Promise<Dense[]> {
  return remember(memo, about, compute, {
    write: (matrices) => packMatrices(matrices),
    read: (bytes) => unpackMatrices(bytes).matrices,
  });
}
