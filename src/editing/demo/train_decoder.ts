/** Trains the dense and the mixture-of-experts demonstration from nothing. */
import { descend, type Descent } from "../../learning/device/descend.ts";
import type { Device } from "../../learning/device/device.ts";
import type { Variable } from "../../learning/device/tape.ts";
import { Random } from "../../numeric/random.ts";
import { sizeOf } from "../../numeric/tensor.ts";
import { type Checkpoint, storedShape, type Weight } from "../checkpoints/checkpoint.ts";
import { architectureOf } from "../model/architecture.ts";
import { learnAnswers } from "../model/decoding.ts";
import { placesOf } from "../model/layout.ts";
import { balance } from "../model/routing.ts";
import { type Exchange, Tokenizer } from "../model/tokenizer.ts";
import { Transformer } from "../model/transformer.ts";
import { paragraph } from "./facts.ts";
import { END, learnTokenizer, START } from "./learn_tokenizer.ts";

const SHARED = {
  vocab_size: 1024,
  hidden_size: 96,
  num_hidden_layers: 4,
  num_attention_heads: 4,
  num_key_value_heads: 4,
  max_position_embeddings: 128,
  rms_norm_eps: 1e-5,
  rope_theta: 1e4,
  tie_word_embeddings: true,
  bos_token_id: START,
  eos_token_id: END,
};

const CONFIGS = {
  dense: {
    model_type: "llama",
    architectures: ["LlamaForCausalLM"],
    ...SHARED,
    intermediate_size: 256,
  },
  moe: {
    model_type: "mixtral",
    architectures: ["MixtralForCausalLM"],
    ...SHARED,
    intermediate_size: 96,
    num_local_experts: 6,
    num_experts_per_tok: 2,
  },
};

const BATCH_TOKENS = 640, BALANCE = 0.01;

/** Whole texts, of about this many tokens in all. */
export function textBatch(tokenizer: Tokenizer, count: number, random: Random): Exchange[] {
  const texts: Exchange[] = [];
  for (; count > 0; count -= texts.at(-1)!.tokens.length) {
    texts.push({ tokens: [...tokenizer.encode(paragraph(random)), END], answerAt: 1 });
  }
  return texts;
}

export function randomWeight(shape: number[], deviation: number, random: Random): Weight {
  const values = new Float32Array(random.normals(sizeOf(shape), deviation));
  return { shape, dtype: "F32", read: () => values };
}

function freshCheckpoint(
  config: Checkpoint["config"],
  files: Checkpoint["files"],
  random: Random,
): Checkpoint {
  const architecture = architectureOf(config);
  const weights = placesOf(architecture).map((place): [string, Weight] => {
    const shape = storedShape(place),
      weight = randomWeight(shape, 0.5 / Math.sqrt(place.shape[1]), random);
    return [
      `${place.module}.weight`,
      place.kind === "gains"
        ? { ...weight, read: () => new Float32Array(shape[0]).fill(1) }
        : weight,
    ];
  });
  return { config, architecture, weights: new Map(weights), files };
}

/** The parameters as they now are, in the shapes of `like`. */
export async function learnedWeights(
  device: Device,
  parameters: [string, Variable][],
  like: Checkpoint["weights"],
) {
  const weights = new Map<string, Weight>();
  for (const [name, { value }] of parameters) {
    const values = await device.read(value);
    weights.set(name, { ...like.get(name)!, read: () => values });
  }
  return weights;
}

export async function trainDecoder(
  device: Device,
  kind: keyof typeof CONFIGS,
  seed: number,
  descent: Descent,
): Promise<Checkpoint> {
  const random = new Random(seed), config = CONFIGS[kind];
  const files = learnTokenizer(
    Array.from({ length: 10_000 }, () => paragraph(random)).join("\n"),
    config.vocab_size,
  );
  const start = freshCheckpoint(config, files, random),
    tokenizer = new Tokenizer(files, config.vocab_size);
  using model = new Transformer(device, start);
  await descend(
    device,
    model.parameters.map(([, parameter]) => parameter),
    descent,
    (tape) =>
      learnAnswers(tape, model, textBatch(tokenizer, BATCH_TOKENS, random), {
        onRouter: (scores) => balance(tape, scores, BALANCE),
      }),
  );
  return { ...start, weights: await learnedWeights(device, model.parameters, start.weights) };
}
