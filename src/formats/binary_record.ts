/**
 * A request or reply as safetensors. Arrays are tensors under their own names, dotted where they
 * are nested, as in `gradient.utilities`. Every other field is JSON text in the metadata.
 */
import { Tensor } from "../numeric/tensor.ts";
import { readSafetensors, type Safetensors } from "./safetensors.ts";

/** `ep` is forgiven for `"ep"`. */
export function parseField(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export function readBinaryRecord(bytes: Uint8Array): Record<string, unknown> {
  const { tensors, metadata } = readSafetensors(bytes);
  // PyTorch's tools add this to what they save.
  metadata.delete("format");
  const fields = [...metadata].map(([name, text]) => [name, parseField(text)]);
  return Object.fromEntries([...fields, ...tensors]);
}

export function toBinaryRecord(record: object): Safetensors {
  const contents: Safetensors = { tensors: new Map(), metadata: new Map() };
  const add = (name: string, value: unknown): void => {
    if (value instanceof Tensor) contents.tensors.set(name, value);
    else if (
      value instanceof Object && Object.values(value).some((part) => part instanceof Tensor)
    ) {
      for (const [key, part] of Object.entries(value)) add(`${name}.${key}`, part);
    } else if (value !== undefined) contents.metadata.set(name, JSON.stringify(value));
  };
  for (const [name, value] of Object.entries(record)) add(name, value);
  return contents;
}
