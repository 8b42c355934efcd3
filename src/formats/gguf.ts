import { GGMLQuantizationType, gguf } from "@huggingface/gguf";
import { InputError, quote } from "../input_error.ts";
import { sizeOf } from "../numeric/tensor.ts";
import { decodeFloats, FLOAT_WIDTHS } from "./precisions.ts";
import { dequantize, QUANTIZATIONS } from "./quantizations.ts";
import type { StoredFile } from "./stored_file.ts";

export interface GgufTensor {
  /** The slowest axis first, which is the reverse of the file's order. */
  shape: number[];
  /** All of it or, along the first axis, one of several equal parts. */
  read(part?: number, parts?: number): Float32Array;
}

export interface Gguf {
  metadata: Record<string, unknown>;
  tensors: Map<string, GgufTensor>;
}

export function isGguf(file: StoredFile): boolean {
  return file.size > 4 && String.fromCharCode(...file.read(0, 4)) === "GGUF";
}

/** The parser asks for ranges of a URL, and is given them from the file. Nothing is fetched. */
function parseHeader(file: StoredFile) {
  const ranges: typeof fetch = (_, request) => {
    const [first, last] = new Headers(request?.headers).get("range")!.match(/\d+/g)!.map(Number);
    // It reads ahead by one range, and would take the zeros past that for data.
    if (first > file.size + last - first) throw new Error("it ends in the middle of its header");
    const length = Math.min(last + 1, file.size) - first;
    return Promise.resolve(
      new Response(length > 0 ? new Uint8Array(file.read(first, length)) : null),
    );
  };
  return gguf("http://file.invalid/", { fetch: ranges }).catch((error) => {
    throw new InputError(`Not valid GGUF: ${error.message}.`, "malformed");
  });
}

export async function readGguf(file: StoredFile): Promise<Gguf> {
  const { metadata, tensorInfos, tensorDataOffset, littleEndian } = await parseHeader(file);
  if (!littleEndian) {
    throw new InputError("The GGUF file is big-endian. Only little-endian ones are read.");
  }
  const tensors = tensorInfos.map(
    ({ name, shape: extents, dtype, offset }): [string, GgufTensor] => {
      const kind = GGMLQuantizationType[dtype],
        quantization = QUANTIZATIONS.get(kind),
        shape = extents.map(Number).reverse();
      const width = quantization
        ? quantization.bytes / quantization.weights
        : FLOAT_WIDTHS.get(kind);
      if (!width) {
        const known = [...FLOAT_WIDTHS.keys(), ...QUANTIZATIONS.keys()].join(", ");
        throw new InputError(
          `The tensor ${quote(name)} is quantized as ${kind ?? dtype}. These are read: ${known}.`,
        );
      }
      const start = Number(tensorDataOffset + offset), bytes = sizeOf(shape) * width;
      if (start + bytes > file.size || shape.at(-1)! % (quantization?.weights ?? 1) !== 0) {
        throw new InputError(
          `Not valid GGUF: the tensor ${quote(name)} is incomplete. Was the download cut short?`,
          "malformed",
        );
      }
      const read = (part = 0, parts = 1) => {
        const raw = file.read(start + part * bytes / parts, bytes / parts);
        return quantization ? dequantize(raw, quantization) : decodeFloats(raw, kind);
      };
      return [name, { shape, read }];
    },
  );
  return { metadata: metadata as unknown as Gguf["metadata"], tensors: new Map(tensors) };
}
