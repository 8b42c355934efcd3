/** Loads a model with whatever changes what it says: an adapter, TARE's editors, or a memory. */
import { sha256 } from "../formats/sha256.ts";
import { bytesOf, type Folder } from "../formats/stored_file.ts";
import { InputError, refuseOver } from "../input_error.ts";
import type { Scores } from "../learning/device/predictions.ts";
import type { Algebra } from "../numeric/algebra.ts";
import { sizeOf } from "../numeric/tensor.ts";
import type { Checkpoint } from "./checkpoints/checkpoint.ts";
import { ADAPTER_CONFIG, readAdapter, withDelta } from "./checkpoints/delta.ts";
import { type ModelFiles, openCheckpoint } from "./checkpoints/open.ts";
import { Larimar, type Recall } from "./larimar/larimar.ts";
import { ENCODER_FILE } from "./larimar/network.ts";
import { type Continuation, generate, scoreAnswers } from "./model/decoding.ts";
import { placesOf } from "./model/layout.ts";
import { type Exchange, Tokenizer } from "./model/tokenizer.ts";
import { Transformer } from "./model/transformer.ts";
import { Editors, EDITORS_FILE } from "./tare/editors.ts";
import { digestOf, type Workshop } from "./workshop.ts";

/** In float32, with room to work in 4 GiB. */
const MOST_WASM_PARAMETERS = 8e8;

export interface Speaker {
  tokenizer: Tokenizer;
  /** Greedy. A model with a memory also says what each prompt found there. */
  generate(prompts: number[][], tokens: number): Promise<(Continuation & { recall?: Recall })[]>;
  score(exchanges: Exchange[]): Promise<Scores[]>;
}

export interface LoadedModel extends Speaker, Disposable {
  transformer: Transformer;
  /** The same for the same weights, tokenizer and editors. */
  fingerprint: string;
  larimar?: Larimar;
}

/** All that can be checked without reading the weights. */
export async function openModel(files: ModelFiles, algebra: Algebra) {
  const { adapter } = files, base = await openCheckpoint(files);
  if (adapter && !adapter.has(ADAPTER_CONFIG) && !adapter.has(EDITORS_FILE)) {
    throw new InputError(`The adapter has neither an ${ADAPTER_CONFIG} nor a ${EDITORS_FILE}.`);
  }
  const checkpoint = adapter?.has(ADAPTER_CONFIG)
    ? withDelta(algebra, base, readAdapter(adapter))
    : base;
  return {
    checkpoint,
    tokenizer: new Tokenizer(checkpoint.files, checkpoint.architecture.vocabulary),
    files,
  };
}

export type OpenModel = Awaited<ReturnType<typeof openModel>>;

/** Digests each tensor as the transformer reads it, so that none is read twice. */
function watched({ weights, config, files }: Checkpoint, extras: Folder) {
  const whole = [files.get("tokenizer.json"), extras.get(EDITORS_FILE)].flatMap((file) =>
    file ? file.read(0, file.size) : []
  );
  const digests = whole.map(sha256);
  const entries = [...weights].map(([name, weight]) => {
    const read = () => {
      const values = weight.read(),
        sums = new Int32Array(64),
        words = new Int32Array(values.buffer, values.byteOffset, values.length);
      // A quick mix of every word, where hashing gigabytes would take longer than loading them.
      for (let i = 0; i < words.length; i++) {
        const mixed = Math.imul(sums[i & 63] ^ words[i], 0x9e3779b1);
        sums[i & 63] = mixed ^ mixed >>> 15;
      }
      digests.push(sha256(bytesOf(sums)));
      return values;
    };
    return [name, { ...weight, read }] as const;
  });
  return {
    weights: new Map(entries),
    fingerprint: async () => digestOf([config, await Promise.all(digests)]),
  };
}

export async function loadModel(
  { checkpoint, tokenizer, files }: OpenModel,
  { device, algebra }: Pick<Workshop, "device" | "algebra">,
): Promise<LoadedModel> {
  if (device.name === "wasm") {
    const parameters = placesOf(checkpoint.architecture).reduce(
      (sum, { shape }) => sum + sizeOf(shape),
      0,
    );
    refuseOver(
      parameters,
      MOST_WASM_PARAMETERS,
      "Without a GPU, the model's number of parameters",
      "Use a smaller one.",
    );
  }
  using owned = new DisposableStack();
  const { weights, fingerprint } = watched(checkpoint, files.adapter ?? new Map()),
    editors = files.adapter?.get(EDITORS_FILE);
  const transformer = owned.use(new Transformer(device, { ...checkpoint, weights }));
  if (editors) owned.use(Editors.read(transformer, editors));
  const larimar = files.model.has(ENCODER_FILE)
    ? owned.use(new Larimar(transformer, tokenizer, algebra, checkpoint, files.model))
    : undefined;
  const kept = owned.move();
  return {
    transformer,
    tokenizer,
    larimar,
    fingerprint: await fingerprint(),
    generate: (prompts, tokens) =>
      larimar?.generate(prompts, tokens) ?? generate(transformer, prompts, { tokens }),
    score: (exchanges) => larimar?.score(exchanges) ?? scoreAnswers(transformer, exchanges),
    [Symbol.dispose]: () => kept.dispose(),
  };
}
