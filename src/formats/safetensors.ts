/**
 * Hugging Face's safetensors: a little-endian 64-bit length, a JSON header of that length, and then
 * each tensor's raw bytes.
 */
import { InputError, quote } from "../input_error.ts";
import { type NumberArray, sizeOf, Tensor } from "../numeric/tensor.ts";
import { concatenate } from "./concatenate.ts";
import { bytesOf, fileOf, type StoredFile, viewOf } from "./stored_file.ts";

const ARRAY_TYPES = new Map(Object.entries({
  F64: Float64Array,
  F32: Float32Array,
  I64: BigInt64Array,
  I32: Int32Array,
  I16: Int16Array,
  I8: Int8Array,
  U64: BigUint64Array,
  U32: Uint32Array,
  U16: Uint16Array,
  U8: Uint8Array,
  BOOL: Uint8Array,
}));

/** The bytes of each type that `readSafetensors` reads. */
export const WIDTHS = new Map(
  [...ARRAY_TYPES].map(([dtype, type]) => [dtype, type.BYTES_PER_ELEMENT]),
);

const MAX_HEADER_BYTES = 1 << 24;

export interface Safetensors {
  tensors: Map<string, Tensor>;
  metadata: Map<string, string>;
}

function malformed(reason: string): InputError {
  return new InputError(`Not valid safetensors: ${reason}.`, "malformed");
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function areCounts(value: unknown): value is number[] {
  return Array.isArray(value) && value.every((count) => Number.isSafeInteger(count) && count >= 0);
}

/** Safetensors has a small 64-bit length and then a brace, which no text does. */
export function isSafetensors(bytes: Uint8Array): boolean {
  return bytes[6] === 0 && bytes[7] === 0 && bytes[8] === "{".charCodeAt(0);
}

function readHeader(file: StoredFile): { header: Record<string, unknown>; start: number } {
  if (file.size < 8) throw malformed("it is shorter than its 8-byte length field");
  const length = Number(viewOf(file.read(0, 8)).getBigUint64(0, true));
  if (length > file.size - 8) {
    throw malformed(`it gives its header ${length} bytes, but has only ${file.size} in all`);
  }
  if (length > MAX_HEADER_BYTES) {
    throw malformed(`its header is over the limit of ${MAX_HEADER_BYTES} bytes`);
  }
  let header: unknown;
  try {
    header = JSON.parse(new TextDecoder().decode(file.read(8, length)));
  } catch (error) {
    throw malformed(`its header is not JSON (${(error as Error).message})`);
  }
  if (!isRecord(header)) throw malformed("its header is not a JSON object");
  return { header, start: 8 + length };
}

export interface Entry {
  name: string;
  dtype: string;
  shape: readonly number[];
  bytes: number;
}

function readEntry(
  name: string,
  entry: unknown,
  bodyBytes: number,
  widths: ReadonlyMap<string, number>,
) {
  const { dtype, shape, data_offsets: offsets } = isRecord(entry)
    ? entry
    : {} as Record<string, unknown>;
  const width = widths.get(dtype as string);
  if (!width) {
    const known = [...widths.keys()].join(", ");
    throw malformed(`tensor ${quote(name)} has dtype ${quote(dtype)}; use one of ${known}`);
  }
  if (!areCounts(shape) || shape.length > 8 || !areCounts(offsets) || offsets.length !== 2) {
    throw malformed(`tensor ${quote(name)} needs a shape and two data_offsets, all whole numbers`);
  }
  const [from, to] = offsets, needed = sizeOf(shape) * width;
  if (to - from !== needed) {
    throw malformed(`tensor ${quote(name)} has ${to - from} bytes, but its shape needs ${needed}`);
  }
  if (to > bodyBytes) throw malformed(`the data ends before tensor ${quote(name)} does`);
  return { name, dtype: dtype as string, shape, from, bytes: needed };
}

/** Where each tensor is in the file, from its header alone. */
export function indexSafetensors(file: StoredFile, widths: ReadonlyMap<string, number>) {
  const { header: { __metadata__: metadata, ...header }, start } = readHeader(file);
  const notes = Object.entries(metadata ?? {});
  if (!isRecord(metadata ?? {}) || notes.some(([, text]) => typeof text !== "string")) {
    throw malformed("__metadata__ must map names to strings");
  }
  const entries = Object.entries(header).map(([name, entry]) =>
    readEntry(name, entry, file.size - start, widths)
  );
  let end = 0;
  for (const entry of entries.sort((a, b) => a.from - b.from || a.bytes - b.bytes)) {
    if (entry.from < end) throw malformed(`tensor ${quote(entry.name)} overlaps another`);
    end = entry.from + entry.bytes;
    entry.from += start;
  }
  return { entries, metadata: new Map<string, string>(notes) };
}

/** Tensors are views of `bytes` where alignment allows. 64-bit integers become doubles. */
export function readSafetensors(bytes: Uint8Array): Safetensors {
  const { entries, metadata } = indexSafetensors(fileOf(bytes), WIDTHS),
    tensors = new Map<string, Tensor>();
  for (const { name, dtype, shape, from, bytes: length } of entries) {
    const type = ARRAY_TYPES.get(dtype)!, own = bytes.subarray(from, from + length);
    const raw = own.byteOffset % type.BYTES_PER_ELEMENT === 0 ? own : new Uint8Array(own);
    const data = new type(raw.buffer as ArrayBuffer, raw.byteOffset, sizeOf(shape));
    const wide = data instanceof BigInt64Array || data instanceof BigUint64Array;
    tensors.set(name, new Tensor(shape, wide ? toDoubles(data) : data));
  }
  return { tensors, metadata };
}

function toDoubles(integers: BigInt64Array | BigUint64Array): Float64Array {
  const doubles = new Float64Array(integers.length);
  for (let i = 0; i < doubles.length; i++) doubles[i] = Number(integers[i]);
  return doubles;
}

function dtypeOf(data: NumberArray): string {
  return [...ARRAY_TYPES].find(([, type]) => data instanceof type)![0];
}

/** All that precedes the tensors' own bytes, which follow in this order. */
export function safetensorsHead(
  entries: Entry[],
  metadata: ReadonlyMap<string, string>,
): Uint8Array {
  let offset = 0;
  const header = Object.fromEntries([
    ["__metadata__", Object.fromEntries(metadata)],
    ...entries.map((
      { name, dtype, shape, bytes },
    ) => [name, { dtype, shape, data_offsets: [offset, offset += bytes] }]),
  ]);
  const text = new TextEncoder().encode(JSON.stringify(header));
  // Spaces pad the header, so that the tensors start on an 8-byte boundary.
  const head = new Uint8Array(8 + Math.ceil(text.length / 8) * 8).fill(0x20);
  viewOf(head).setBigUint64(0, BigInt(head.length - 8), true);
  head.set(text, 8);
  return head;
}

/** The file, as a header and then a view of each tensor's own memory. */
export function safetensorsPieces({ tensors, metadata }: Safetensors): Uint8Array[] {
  const entries = [...tensors].map(([name, { shape, data }]) => ({
    name,
    shape,
    dtype: dtypeOf(data),
    bytes: data.byteLength,
  }));
  return [
    safetensorsHead(entries, metadata),
    ...[...tensors.values()].map(({ data }) => bytesOf(data)),
  ];
}

export function writeSafetensors(contents: Safetensors): Uint8Array<ArrayBuffer> {
  return concatenate(safetensorsPieces(contents));
}
