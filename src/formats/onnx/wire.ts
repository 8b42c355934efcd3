/**
 * Protocol buffers without their schema. A message stays as its bytes, and an edit copies all that
 * it does not name, so weights are never decoded and fields from later versions of ONNX survive.
 */
import protobuf from "protobufjs/minimal.js";
import { InputError } from "../../input_error.ts";
import { concatenate } from "../concatenate.ts";

export type Message = Uint8Array;
type Value = Message | string | number;

const VARINT = 0, DELIMITED = 2, FIXED = [1, 5];
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const encoder = new TextEncoder();

export function corrupt(reason: string): InputError {
  return new InputError(`The model is corrupt, or is not ONNX: ${reason}.`);
}

interface Field {
  number: number;
  /** Absent for a number of fixed width. */
  value?: Message | number;
  from: number;
  to: number;
}

export function* fieldsOf(bytes: Message): Generator<Field> {
  const reader = new protobuf.Reader(bytes);
  while (reader.pos < reader.len) {
    const from = reader.pos;
    let tag: number, value: Field["value"];
    try {
      tag = reader.uint32();
      if ((tag & 7) === DELIMITED) value = reader.bytes();
      else if ((tag & 7) === VARINT) {
        const { low, high } = reader.int64();
        value = high * 2 ** 32 + (low >>> 0);
      } else if (FIXED.includes(tag & 7)) reader.skipType(tag & 7);
      else tag = 0;
    } catch {
      throw corrupt("it ends in the middle of a field");
    }
    if (tag < 8) throw corrupt("it is not a protocol buffer");
    yield { number: tag >>> 3, value, from, to: reader.pos };
  }
}

export function parts(bytes: Message, field: number): Message[] {
  const found = [];
  for (const { number, value } of fieldsOf(bytes)) {
    if (number === field && value instanceof Uint8Array) found.push(value);
  }
  return found;
}

/** The format merges a single field that is written several times. */
export function part(bytes: Message, field: number): Message {
  const found = parts(bytes, field);
  return found.length === 1 ? found[0] : concatenate(found);
}

export function textOf(bytes: Uint8Array): string {
  try {
    return decoder.decode(bytes);
  } catch {
    throw corrupt("a name in it is not UTF-8");
  }
}

export const texts = (bytes: Message, field: number) => parts(bytes, field).map(textOf);
export const text = (bytes: Message, field: number) => texts(bytes, field).at(-1) ?? "";

export function integer(bytes: Message, field: number): number {
  let last = 0;
  for (const { number, value } of fieldsOf(bytes)) {
    if (number === field && typeof value === "number") last = value;
  }
  return last;
}

function piecesOf(field: number, value: Value): Uint8Array[] {
  const writer = new protobuf.Writer();
  if (typeof value === "number") return [writer.uint32(8 * field + VARINT).int64(value).finish()];
  const content = typeof value === "string" ? encoder.encode(value) : value;
  return [writer.uint32(8 * field + DELIMITED).uint32(content.length).finish(), content];
}

/** A list repeats its field. */
export function message(fields: Record<number, Value | Value[]>): Message {
  return concatenate(
    Object.entries(fields).flatMap(([field, values]) =>
      [values].flat().flatMap((value) => piecesOf(+field, value))
    ),
  );
}

/** Changes each occurrence of some fields that hold bytes. A change that gives nothing removes it. */
export function edited(
  bytes: Message,
  changes: Record<number, (value: Message) => Value | undefined>,
): Message {
  const pieces = [];
  let kept = 0;
  for (const { number, value, from, to } of fieldsOf(bytes)) {
    if (!(number in changes && value instanceof Uint8Array)) continue;
    const changed = changes[number](value);
    pieces.push(
      bytes.subarray(kept, from),
      ...changed === undefined ? [] : piecesOf(number, changed),
    );
    kept = to;
  }
  return concatenate([...pieces, bytes.subarray(kept)]);
}

export const REMOVE = () => undefined;

/** Adds to a field that repeats, and overrides a number or a text that does not. */
export function extended(bytes: Message, fields: Parameters<typeof message>[0]): Message {
  return concatenate([bytes, message(fields)]);
}
