/** Hugging Face folders: config.json, safetensors, and the tokenizer's files. */
import {
  decodeFloats,
  encodeFloats,
  FLOAT_WIDTHS,
  type Precision,
  PRECISIONS,
} from "../../formats/precisions.ts";
import { indexSafetensors, safetensorsHead, WIDTHS } from "../../formats/safetensors.ts";
import {
  type Folder,
  jsonFile,
  type Output,
  piecesOf,
  type StoredFile,
} from "../../formats/stored_file.ts";
import { InputError, quote } from "../../input_error.ts";
import { WEIGHTS_FILE } from "../../model_store.ts";
import { sizeOf } from "../../numeric/tensor.ts";
import { architectureOf } from "../model/architecture.ts";
import { type Checkpoint, checkpointOf, type Weight } from "./checkpoint.ts";

export const CONFIG = "config.json";
const GENERATION = "generation_config.json",
  INDEX = "model.safetensors.index.json",
  LARGEST_JSON_BYTES = 2 ** 26;

/** What an edit leaves as it was. */
const KEPT = [
  "tokenizer.json",
  "tokenizer_config.json",
  "tokenizer.model",
  "special_tokens_map.json",
  "added_tokens.json",
  "vocab.json",
  "merges.txt",
  GENERATION,
  "chat_template.jinja",
];

export function readObject(folder: Folder, name: string): Record<string, unknown> {
  const file = folder.get(name);
  if (!file) throw new InputError(`The model has no ${name}.`);
  if (file.size > LARGEST_JSON_BYTES) {
    throw new InputError(`${name} is over the limit of ${LARGEST_JSON_BYTES} bytes.`, "too_large");
  }
  try {
    const value = JSON.parse(new TextDecoder().decode(file.read(0, file.size)));
    if (!(value instanceof Object) || Array.isArray(value)) throw new Error("it is not an object");
    return value;
  } catch (error) {
    throw new InputError(`${name} is not valid JSON: ${(error as Error).message}`, "malformed");
  }
}

/** Whole numbers are left out: old checkpoints store masks and positions so. */
export function readWeights(name: string, file: StoredFile): [string, Weight][] {
  if (
    file.size < 1024 &&
    new TextDecoder().decode(file.read(0, file.size)).startsWith("version https://git-lfs")
  ) {
    throw new InputError(`${name} is a Git LFS pointer, not the weights. Run \`git lfs pull\`.`);
  }
  const { entries } = indexSafetensors(file, new Map([...WIDTHS, ...FLOAT_WIDTHS]));
  return entries.filter(({ dtype }) => FLOAT_WIDTHS.has(dtype)).map((
    { name, dtype, shape, from, bytes },
  ) => [
    name,
    { shape, dtype, read: () => decodeFloats(file.read(from, bytes), dtype) },
  ]);
}

export function* weightPieces(
  weights: ReadonlyMap<string, Weight>,
  metadata: Record<string, string> = {},
): Generator<Uint8Array> {
  const entries = [...weights].map(([name, { shape, dtype }]) => ({
    name,
    shape,
    dtype,
    bytes: sizeOf(shape) * FLOAT_WIDTHS.get(dtype)!,
  }));
  yield safetensorsHead(entries, new Map(Object.entries({ format: "pt", ...metadata })));
  for (const { read, dtype } of weights.values()) yield encodeFloats(read(), dtype);
}

function shardsOf(folder: Folder): string[] {
  if (folder.has(WEIGHTS_FILE)) return [WEIGHTS_FILE];
  if (folder.has(INDEX)) {
    return [...new Set(Object.values(readObject(folder, INDEX).weight_map ?? {}).map(String))];
  }
  const pickled = [...folder.keys()].some((name) => name.startsWith("pytorch_model"));
  throw new InputError(
    `The model has no ${WEIGHTS_FILE}.${
      pickled
        ? " Its weights are pickled, and loading those would run code: save it again with a recent transformers."
        : ""
    }`,
  );
}

export function readHuggingFace(folder: Folder): Checkpoint {
  const config = readObject(folder, CONFIG),
    root = architectureOf(config).family === "gpt2" ? "transformer." : "model.";
  const weights = shardsOf(folder).flatMap((shard) => {
    const file = folder.get(shard);
    if (!file) throw new InputError(`${INDEX} lists ${quote(shard)}, which is missing.`);
    return readWeights(shard, file);
  });
  // A model that was saved without its head has no prefix.
  const named = weights.map((
    [name, weight],
  ): [string, Weight] => [
    /^(model|transformer|lm_head)\./.test(name) ? name : root + name,
    weight,
  ]);
  const checkpoint = checkpointOf(
    config,
    new Map(named),
    new Map([...folder].filter(([name]) => KEPT.includes(name))),
  );
  // A chat model may list its end of turn only here.
  const ends = [folder.has(GENERATION) && readObject(folder, GENERATION).eos_token_id].flat();
  checkpoint.architecture.ends.push(...ends.filter((end) => typeof end === "number"));
  return checkpoint;
}

/** Each tensor keeps its precision, unless one is given. The config comes last, and marks it whole. */
export function writeHuggingFace(
  { config, weights, files }: Checkpoint,
  precision?: Precision,
): Output {
  const stored = new Map(
    [...weights].map((
      [name, weight],
    ) => [name, precision ? { ...weight, dtype: PRECISIONS[precision] } : weight]),
  );
  const saved = jsonFile(
    precision ? { ...config, dtype: precision, torch_dtype: precision } : config,
  );
  return new Map([
    [WEIGHTS_FILE, weightPieces(stored)],
    ...[...files].map(([name, file]) => [name, piecesOf(file)] as const),
    [CONFIG, piecesOf(saved)],
  ]);
}
