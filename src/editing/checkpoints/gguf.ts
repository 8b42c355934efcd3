/** A GGUF file, with its names, layouts and tokenizer turned into Hugging Face's. */
import { z } from "zod";
import { type Gguf, type GgufTensor, readGguf } from "../../formats/gguf.ts";
import type { Folder, StoredFile } from "../../formats/stored_file.ts";
import { InputError, quote } from "../../input_error.ts";
import { architectureOf, type Family } from "../model/architecture.ts";
import { layoutOf, type Place } from "../model/layout.ts";
import {
  type Checkpoint,
  checkpointOf,
  transposed,
  type Weight,
  withHalvedHeads,
} from "./checkpoint.ts";
import { byteLevelTokenizer, scoredTokenizer, tokenizerConfig } from "./vocabularies.ts";

const FAMILIES = new Map<unknown, [Family, string]>([
  ["llama", ["llama", "LlamaForCausalLM"]],
  ["qwen2", ["qwen2", "Qwen2ForCausalLM"]],
  ["qwen3", ["qwen3", "Qwen3ForCausalLM"]],
  ["qwen3moe", ["qwen3_moe", "Qwen3MoeForCausalLM"]],
  ["gpt2", ["gpt2", "GPT2LMHeadModel"]],
]);

const BLOCK_NAMES = {
  attentionNorm: "attn_norm",
  query: "attn_q",
  key: "attn_k",
  value: "attn_v",
  queryNorm: "attn_q_norm",
  keyNorm: "attn_k_norm",
  output: "attn_output",
  feedForwardNorm: "ffn_norm",
  router: "ffn_gate_inp",
} as const;

function section({ metadata }: Gguf, prefix: string): Record<string, unknown> {
  const own = Object.entries(metadata).filter(([key]) => key.startsWith(prefix));
  return Object.fromEntries(
    own.map((
      [key, value],
    ) => [key.slice(prefix.length), typeof value === "bigint" ? Number(value) : value]),
  );
}

/** GGUF stores only the factors that Llama 3's scaling comes to. The last is the largest. */
function ropeScaling({ tensors }: Gguf, own: Record<string, unknown>): object | undefined {
  const factors = tensors.get("rope_freqs.weight")?.read(),
    kind = own["rope.scaling.type"] ?? "none";
  if (!factors) {
    return kind === "none" ? undefined : { rope_type: kind, factor: own["rope.scaling.factor"] };
  }
  return {
    rope_type: "llama3",
    factor: factors.at(-1),
    low_freq_factor: 1,
    high_freq_factor: 4,
    original_max_position_embeddings: 8192,
  };
}

function configOf(file: Gguf): Checkpoint["config"] {
  const kind = file.metadata["general.architecture"],
    own = section(file, `${kind}.`),
    tokens = section(file, "tokenizer.ggml.");
  const [family, className] = kind === "llama" && own.expert_count
    ? ["mixtral", "MixtralForCausalLM"]
    : FAMILIES.get(kind) ?? [];
  if (!family) {
    throw new InputError(
      `The architecture ${quote(kind)} is not supported. In GGUF, these are: ${
        [...FAMILIES.keys()].join(", ")
      }.`,
    );
  }
  if (Number(file.metadata["split.count"]) > 1) {
    throw new InputError(
      "The GGUF file is one of several parts. Join them with `llama-gguf-split --merge`.",
    );
  }
  const { embedding_length: width, block_count: layers, "attention.head_count": heads } = own;
  const { feed_forward_length: hidden, context_length: context } = own;
  const sizes = family === "gpt2"
    ? {
      n_embd: width,
      n_layer: layers,
      n_head: heads,
      n_inner: hidden,
      n_positions: context,
      layer_norm_epsilon: own["attention.layer_norm_epsilon"],
    }
    : {
      hidden_size: width,
      num_hidden_layers: layers,
      num_attention_heads: heads,
      num_key_value_heads: own["attention.head_count_kv"] ?? heads,
      head_dim: own["attention.key_length"],
      intermediate_size: hidden,
      max_position_embeddings: context,
      rms_norm_eps: own["attention.layer_norm_rms_epsilon"],
      rope_theta: own["rope.freq_base"] ?? 1e4,
      rope_scaling: ropeScaling(file, own),
      [family === "mixtral" ? "num_local_experts" : "num_experts"]: own.expert_count,
      num_experts_per_tok: own.expert_used_count,
      moe_intermediate_size: own.expert_feed_forward_length,
      norm_topk_prob: family === "qwen3_moe" || undefined,
    };
  return {
    model_type: family,
    architectures: [className],
    vocab_size: file.tensors.get("token_embd.weight")?.shape[0],
    ...sizes,
    tie_word_embeddings: !file.tensors.has("output.weight"),
    bos_token_id: tokens.bos_token_id,
    eos_token_id: tokens.eot_token_id === undefined
      ? tokens.eos_token_id
      : [tokens.eos_token_id ?? [], tokens.eot_token_id].flat(),
    dtype: "float32",
  };
}

const id = z.int().min(0).optional();
const tokenizerSchema = z.object({
  model: z.enum(["gpt2", "llama"]),
  pre: z.string().default("default"),
  tokens: z.array(z.string()),
  token_type: z.array(z.int()).default([]),
  merges: z.array(z.string()).default([]),
  scores: z.array(z.number()).default([]),
  bos_token_id: id,
  eos_token_id: id,
  add_bos_token: z.boolean().optional(),
  add_space_prefix: z.boolean().optional(),
});
const UNKNOWN = 2, CONTROL = 3, USER_DEFINED = 4;

function tokenizerOf(file: Gguf, override?: Folder): Folder {
  const { data: given } = tokenizerSchema.safeParse(section(file, "tokenizer.ggml."));
  if (!given) {
    if (override) return override;
    throw new InputError(
      "The GGUF file has no BPE or SentencePiece tokenizer. Give a tokenizer.json as `tokenizer`.",
    );
  }
  const { tokens, token_type: types, model, pre } = given,
    template = file.metadata["tokenizer.chat_template"];
  const whole = [...tokens.keys()].filter((id) =>
    [UNKNOWN, CONTROL, USER_DEFINED].includes(types[id])
  );
  const vocabulary = {
    tokens,
    added: new Map(whole.map((id) => [id, types[id] !== USER_DEFINED])),
    start: given.bos_token_id,
    end: given.eos_token_id,
    addStart: given.add_bos_token ?? (model === "llama" || pre === "llama-bpe"),
    chatTemplate: typeof template === "string" ? template : undefined,
  };
  if (override) return new Map([...tokenizerConfig(vocabulary), ...override]);
  return model === "gpt2"
    ? byteLevelTokenizer(vocabulary, given.merges, pre)
    : scoredTokenizer(vocabulary, given.scores, given.add_space_prefix);
}

function weightOf(tensor: GgufTensor, place: Place, expert?: number): Weight {
  const { shape } = tensor, dtype = "F32";
  if (expert !== undefined) {
    return {
      shape: shape.slice(1),
      dtype,
      read: () => tensor.read(expert, shape[0]),
    };
  }
  if (!place.transposed || shape.length === 1) return { shape, dtype, read: () => tensor.read() };
  return { shape: shape.toReversed(), dtype, read: () => transposed(tensor.read(), shape[0]) };
}

export async function readGgufModel(stored: StoredFile, tokenizer?: Folder): Promise<Checkpoint> {
  const file = await readGguf(stored),
    config = configOf(file),
    architecture = architectureOf(config);
  const weights = new Map<string, Weight>(),
    paired = file.metadata["general.architecture"] === "llama";
  const take = (place: Place | undefined, name: string, expert?: number) => {
    for (const suffix of ["weight", "bias"]) {
      const tensor = file.tensors.get(`${name}.${suffix}`);
      if (!place || !tensor) continue;
      const weight = weightOf(tensor, place, expert), rotary = paired && /attn_[qk]$/.test(name);
      weights.set(
        `${place.module}.${suffix}`,
        rotary ? withHalvedHeads(weight, architecture.headSize) : weight,
      );
    }
  };
  const { embeddings, positions, blocks, finalNorm, head } = layoutOf(
    architecture,
    (place) => place,
  );
  take(embeddings, "token_embd");
  take(positions, "position_embd");
  blocks.forEach((block, layer) => {
    take(block.query, `blk.${layer}.attn_qkv`);
    for (const [part, name] of Object.entries(BLOCK_NAMES)) {
      take(block[part as keyof typeof BLOCK_NAMES], `blk.${layer}.${name}`);
    }
    block.experts.forEach((parts, expert) => {
      for (const [part, place] of Object.entries(parts)) {
        take(
          place,
          `blk.${layer}.ffn_${part}${block.router ? "_exps" : ""}`,
          block.router && expert,
        );
      }
    });
  });
  take(finalNorm, "output_norm");
  take(head, "output");
  return checkpointOf(config, weights, tokenizerOf(file, tokenizer));
}
