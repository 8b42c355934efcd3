import { readBinaryRecord, toBinaryRecord } from "../../src/formats/binary_record.ts";
import { writeSafetensors } from "../../src/formats/safetensors.ts";
import { Tensor } from "../../src/numeric/tensor.ts";

export const BINARY = {
  "content-type": "application/x-safetensors",
  accept: "application/x-safetensors",
};

export function toTensor(nested, Type = Float64Array) {
  const shape = [];
  for (let part = nested; Array.isArray(part); part = part[0]) shape.push(part.length);
  return new Tensor(shape, Type.from(nested.flat(Infinity)));
}

/** A body as safetensors. Nested arrays become doubles. */
export function encode(body) {
  const fields = Object.entries(body).map((
    [name, x],
  ) => [name, Array.isArray(x) ? toTensor(x) : x]);
  return writeSafetensors(toBinaryRecord(Object.fromEntries(fields)));
}

export const decode = async (response) => readBinaryRecord(await response.bytes());

/** A file with exactly this header, which need not be right or padded. */
export function rawSafetensors(header, data = []) {
  const text = new TextEncoder().encode(
    typeof header === "string" ? header : JSON.stringify(header),
  );
  return new Uint8Array([
    ...new Uint8Array(BigUint64Array.of(BigInt(text.length)).buffer),
    ...text,
    ...data,
  ]);
}
