/**
 * Hugging Face's safetensors: a little-endian 64-bit length, a JSON header of that length, and then
 * each tensor's raw bytes.
 */
import { InputError, quote } from "../input_error.ts";
import { type NumberArray, sizeOf, Tensor } from "../numeric/tensor.ts";
import { concatenate } from "./concatenate.ts";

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

function readHeader(bytes: Uint8Array): { header: Record<string, unknown>; start: number } {
  if (bytes.length < 8) throw malformed("it is shorter than its 8-byte length field");
  const length = Number(new DataView(bytes.buffer, bytes.byteOffset).getBigUint64(0, true));
  if (length > bytes.length - 8) {
    throw malformed(`it gives its header ${length} bytes, but has only ${bytes.length} in all`);
  }
  if (length > MAX_HEADER_BYTES) {
    throw malformed(`its header is over the limit of ${MAX_HEADER_BYTES} bytes`);
  }
  let header: unknown;
  try {
    header = JSON.parse(new TextDecoder().decode(bytes.subarray(8, 8 + length)));
  } catch (error) {
    throw malformed(`its header is not JSON (${(error as Error).message})`);
  }
  if (!isRecord(header)) throw malformed("its header is not a JSON object");
  return { header, start: 8 + length };
}

function readEntry(name: string, entry: unknown, body: Uint8Array) {
  const { dtype, shape, data_offsets: offsets } = isRecord(entry)
    ? entry
    : {} as Record<string, unknown>;
  const type = typeof dtype === "string" ? ARRAY_TYPES.get(dtype) : undefined;
  if (!type) {
    const known = [...ARRAY_TYPES.keys()].join(", ");
    throw malformed(`tensor ${quote(name)} has dtype ${quote(dtype)}; use one of ${known}`);
  }
  if (!areCounts(shape) || shape.length > 8 || !areCounts(offsets) || offsets.length !== 2) {
    throw malformed(`tensor ${quote(name)} needs a shape and two data_offsets, all whole numbers`);
  }
  const [from, to] = offsets, needed = sizeOf(shape) * type.BYTES_PER_ELEMENT;
  if (to - from !== needed) {
    throw malformed(`tensor ${quote(name)} has ${to - from} bytes, but its shape needs ${needed}`);
  }
  if (to > body.length) throw malformed(`the data ends before tensor ${quote(name)} does`);
  return { name, type, shape, from, to };
}

/** Tensors are views of `bytes` where alignment allows. 64-bit integers become doubles. */
export function readSafetensors(bytes: Uint8Array): Safetensors {
  const { header: { __metadata__: metadata, ...header }, start } = readHeader(bytes);
  const notes = Object.entries(metadata ?? {});
  if (!isRecord(metadata ?? {}) || notes.some(([, text]) => typeof text !== "string")) {
    throw malformed("__metadata__ must map names to strings");
  }
  const body = bytes.subarray(start), tensors = new Map<string, Tensor>();
  const entries = Object.entries(header).map(([name, entry]) => readEntry(name, entry, body));
  let end = 0;
  for (
    const { name, type, shape, from, to } of entries.sort((a, b) => a.from - b.from || a.to - b.to)
  ) {
    if (from < end) throw malformed(`tensor ${quote(name)} overlaps another`);
    end = to;
    const aligned = (body.byteOffset + from) % type.BYTES_PER_ELEMENT === 0;
    const raw = aligned ? body.subarray(from, to) : new Uint8Array(body.subarray(from, to));
    const data = new type(raw.buffer as ArrayBuffer, raw.byteOffset, sizeOf(shape));
    const wide = data instanceof BigInt64Array || data instanceof BigUint64Array;
    tensors.set(name, new Tensor(shape, wide ? toDoubles(data) : data));
  }
  return { tensors, metadata: new Map(notes) };
}

function toDoubles(integers: BigInt64Array | BigUint64Array): Float64Array {
  const doubles = new Float64Array(integers.length);
  for (let i = 0; i < doubles.length; i++) doubles[i] = Number(integers[i]);
  return doubles;
}

function dtypeOf(data: NumberArray): string {
  return [...ARRAY_TYPES].find(([, type]) => data instanceof type)![0];
}

/** The file, as a header and then a view of each tensor's own memory. */
export function safetensorsPieces({ tensors, metadata }: Safetensors): Uint8Array[] {
  const entries: [string, unknown][] = [["__metadata__", Object.fromEntries(metadata)]];
  const pieces: Uint8Array[] = [];
  let offset = 0;
  for (const [name, { shape, data }] of tensors) {
    const data_offsets = [offset, offset += data.byteLength];
    entries.push([name, { dtype: dtypeOf(data), shape, data_offsets }]);
    pieces.push(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  }
  const text = new TextEncoder().encode(JSON.stringify(Object.fromEntries(entries)));
  // Spaces pad the header, so that the tensors start on an 8-byte boundary.
  const head = new Uint8Array(8 + Math.ceil(text.length / 8) * 8).fill(0x20);
  new DataView(head.buffer).setBigUint64(0, BigInt(head.length - 8), true);
  head.set(text, 8);
  return [head, ...pieces];
}

export function writeSafetensors(contents: Safetensors): Uint8Array<ArrayBuffer> {
  return concatenate(safetensorsPieces(contents));
}
