/** The three ways that checkpoints store plain weights, under safetensors' names. */
import { bytesOf } from "./stored_file.ts";

export const PRECISIONS = { float32: "F32", float16: "F16", bfloat16: "BF16" } as const;
export type Precision = keyof typeof PRECISIONS;
export const FLOAT_WIDTHS = new Map([["F32", 4], ["F16", 2], ["BF16", 2]]);

export function decodeFloats(bytes: Uint8Array, dtype: string): Float32Array {
  const { buffer } = new Uint8Array(bytes);
  if (dtype === "F32") return new Float32Array(buffer);
  if (dtype === "F16") return new Float32Array(new Float16Array(buffer));
  const words = new Uint32Array(new Uint16Array(buffer));
  for (let i = 0; i < words.length; i++) words[i] <<= 16;
  return new Float32Array(words.buffer);
}

/** Rounds to the nearest, and a tie to even. */
export function encodeFloats(values: Float32Array, dtype: string): Uint8Array {
  if (dtype === "F32") return bytesOf(values);
  if (dtype === "F16") return bytesOf(new Float16Array(values));
  const words = new Uint32Array(values.buffer, values.byteOffset, values.length),
    halves = new Uint16Array(words.length);
  for (let i = 0; i < words.length; i++) {
    halves[i] = (words[i] + 0x7fff + (words[i] >>> 16 & 1)) >>> 16;
  }
  return bytesOf(halves);
}
