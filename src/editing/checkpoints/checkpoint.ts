/** A language model in Hugging Face's terms, whatever file it came from. Weights are read on demand. */
import type { Folder } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { describeShape } from "../../numeric/tensor.ts";
import { type Architecture, architectureOf } from "../model/architecture.ts";
import { type Place, placesOf } from "../model/layout.ts";

export interface Weight {
  shape: readonly number[];
  /** As safetensors names it. What was quantized is F32. */
  dtype: string;
  read(): Float32Array;
}

export interface Checkpoint {
  config: Record<string, unknown>;
  architecture: Architecture;
  weights: ReadonlyMap<string, Weight>;
  /** The tokenizer, and whatever else a saved folder should keep. */
  files: Folder;
}

export function storedShape({ shape: [rows, columns], kind, transposed, third }: Place): number[] {
  return kind === "gains"
    ? [columns]
    : transposed
    ? [columns, third === undefined ? rows : 3 * rows]
    : [rows, columns];
}

/** Checks that the weights are those that the config calls for. */
export function checkpointOf(
  config: Checkpoint["config"],
  weights: Checkpoint["weights"],
  files: Folder,
): Checkpoint {
  const architecture = architectureOf(config);
  for (const place of placesOf(architecture)) {
    const name = `${place.module}.weight`,
      shape = weights.get(name)?.shape,
      wanted = storedShape(place);
    if (!shape) {
      throw new InputError(`The model has no tensor ${name}, which its config calls for.`);
    }
    // A table may have rows that are never used.
    if (place.kind === "table" && shape[0] > wanted[0]) wanted[0] = shape[0];
    const bias = weights.get(`${place.module}.bias`)?.shape,
      outputs = wanted.at(place.transposed ? -1 : 0);
    if (String(shape) !== String(wanted) || (bias && String(bias) !== String(outputs))) {
      throw new InputError(
        `The tensor ${name} is ${describeShape(shape)}${
          bias ? ` with ${describeShape(bias)} as its bias` : ""
        }, but the config calls for ${describeShape(wanted)}.`,
      );
    }
  }
  return { config, architecture, weights, files };
}

/** GGUF and llama2.c keep each rotary pair of a head side by side, and Hugging Face in two halves. */
export function withHalvedHeads(weight: Weight, headSize: number): Weight {
  const columns = weight.shape[1] ?? 1;
  const read = () => {
    const paired = weight.read(), halved = new Float32Array(paired.length);
    for (let row = 0; row < weight.shape[0]; row++) {
      const within = row % headSize,
        to = row - within + (within >> 1) + (within & 1) * headSize / 2;
      halved.set(paired.subarray(row * columns, (row + 1) * columns), to * columns);
    }
    return halved;
  };
  return { ...weight, read };
}

export function transposed(values: Float32Array, rows: number): Float32Array {
  const out = new Float32Array(values.length), columns = values.length / rows;
  for (let i = 0, at = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) out[j * rows + i] = values[at++];
  }
  return out;
}
