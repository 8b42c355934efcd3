/** Karpathy's llama2.c: seven sizes, and then every layer's floats of one kind after another. */
import { decodeFloats } from "../../formats/precisions.ts";
import { type Folder, type StoredFile, viewOf } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { sizeOf } from "../../numeric/tensor.ts";
import { architectureOf } from "../model/architecture.ts";
import { layoutOf, type Place } from "../model/layout.ts";
import {
  type Checkpoint,
  checkpointOf,
  storedShape,
  type Weight,
  withHalvedHeads,
} from "./checkpoint.ts";
import { scoredTokenizer } from "./vocabularies.ts";

const HEADER_BYTES = 28, MARKS = ["<unk>", "<s>", "</s>"], LARGEST_TOKENIZER_BYTES = 2 ** 24;

function sizesOf(file: StoredFile): number[] {
  const header = viewOf(file.read(0, HEADER_BYTES));
  return Array.from({ length: 7 }, (_, i) => header.getInt32(4 * i, true));
}

/** It has no magic number, so its sizes must make sense. */
export function isLlama2c(file: StoredFile): boolean {
  return file.size > HEADER_BYTES &&
    sizesOf(file).every((size, i) =>
      (i === 5 ? Math.abs(size) : size) > 0 && Math.abs(size) < 2 ** 20
    );
}

/** After the longest token's length, each token has a score, a length and its bytes. */
export function readLlama2cTokenizer(file: StoredFile): Folder {
  const tokens: string[] = [],
    scores: number[] = [],
    decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const bytes = file.read(0, Math.min(file.size, LARGEST_TOKENIZER_BYTES)), view = viewOf(bytes);
  let at = 4;
  while (at + 8 <= bytes.length) {
    const end = at + 8 + view.getUint32(at + 4, true);
    scores.push(view.getFloat32(at, true));
    tokens.push(
      MARKS[tokens.length] ?? decoder.decode(bytes.subarray(at + 8, end)).replaceAll(" ", "▁"),
    );
    at = end;
  }
  if (at !== file.size || tokens.length <= MARKS.length) {
    throw new InputError(
      "The tokenizer is neither a tokenizer.json nor llama2.c's tokenizer.bin.",
      "malformed",
    );
  }
  return scoredTokenizer({
    tokens,
    added: new Map(MARKS.map((_, id) => [id, true])),
    start: 1,
    end: 2,
    addStart: true,
  }, scores);
}

export function readLlama2c(file: StoredFile, tokenizer?: Folder): Checkpoint {
  if (!tokenizer) {
    throw new InputError(
      "A llama2.c model holds no tokenizer. Give its tokenizer.bin as `tokenizer`.",
    );
  }
  const [width, hidden, layers, heads, keyHeads, vocabulary, context] = sizesOf(file);
  const config = {
    model_type: "llama",
    architectures: ["LlamaForCausalLM"],
    vocab_size: Math.abs(vocabulary),
    hidden_size: width,
    intermediate_size: hidden,
    num_hidden_layers: layers,
    num_attention_heads: heads,
    num_key_value_heads: keyHeads,
    max_position_embeddings: context,
    rms_norm_eps: 1e-5,
    rope_theta: 1e4,
    tie_word_embeddings: vocabulary > 0,
    bos_token_id: 1,
    // Its stories are separated by the start token.
    eos_token_id: [2, 1],
    dtype: "float32",
  };
  const architecture = architectureOf(config),
    { headSize } = architecture,
    weights = new Map<string, Weight>();
  const { embeddings, blocks, finalNorm, head } = layoutOf(architecture, (place) => place);
  let offset = HEADER_BYTES;
  const take = (place: Place) => {
    const shape = storedShape(place), start = offset, bytes = 4 * sizeOf(shape);
    const weight = {
      shape,
      dtype: "F32",
      read: () => decodeFloats(file.read(start, bytes), "F32"),
    };
    weights.set(
      `${place.module}.weight`,
      /[qk]_proj$/.test(place.module) ? withHalvedHeads(weight, headSize) : weight,
    );
    offset += bytes;
  };
  take(embeddings);
  for (
    const part of ["attentionNorm", "query", "key", "value", "output", "feedForwardNorm"] as const
  ) {
    for (const block of blocks) take(block[part]);
  }
  for (const part of ["gate", "down", "up"] as const) {
    for (const block of blocks) take(block.experts[0][part]!);
  }
  take(finalNorm);
  // The file has a table of rotary angles here.
  offset += 4 * context * headSize;
  if (head) take(head);
  if (offset !== file.size) {
    throw new InputError(
      `As a llama2.c model, the file should have ${offset} bytes, but has ${file.size}.`,
      "malformed",
    );
  }
  return checkpointOf(config, weights, tokenizer);
}
