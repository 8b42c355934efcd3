/** What a Hugging Face config.json says about a decoder, in one form for every family. */
import { z } from "zod";
import { InputError, quote } from "../../input_error.ts";
import type { Activation, Normalization } from "../../learning/device/operations.ts";
import { clamp } from "../../numeric/numbers.ts";

const FAMILIES = ["llama", "mistral", "qwen2", "qwen3", "gpt2", "mixtral", "qwen3_moe"] as const;
export type Family = typeof FAMILIES[number];

/** Attention's weights are held whole, so they grow with the square of this. */
const LONGEST_CONTEXT = 1024;

export interface Architecture {
  family: Family;
  vocabulary: number;
  width: number;
  layers: number;
  heads: number;
  keyHeads: number;
  headSize: number;
  /** Of the feed-forward block, or of each expert. */
  hidden: number;
  /** No longer than any sliding window, so that a window never hides a key. */
  context: number;
  normalization: Normalization;
  activation: Activation;
  tied: boolean;
  /** Of the rotary embedding. Without them, positions are learned. */
  frequencies?: number[];
  routing?: { experts: number; active: number; renormalize: boolean };
  /** The tokens that end a text. */
  ends: number[];
}

/** A layer's key is that of each of its experts, side by side. */
export function keyWidth({ hidden, routing }: Architecture): number {
  return hidden * (routing?.experts ?? 1);
}

const size = z.int().min(1).max(2 ** 20), positive = z.number().positive();
const rope = z.object({
  rope_type: z.string(),
  type: z.string(),
  rope_theta: positive,
  factor: positive,
  low_freq_factor: positive,
  high_freq_factor: positive,
  original_max_position_embeddings: positive,
  partial_rotary_factor: z.literal(1),
}).partial();

const configSchema = z.object({
  vocab_size: size,
  hidden_size: size,
  num_hidden_layers: size.max(256),
  num_attention_heads: size,
  num_key_value_heads: size.optional(),
  head_dim: size.max(1024).optional(),
  intermediate_size: size,
  moe_intermediate_size: size.optional(),
  max_position_embeddings: z.int().min(16).default(2048),
  sliding_window: z.int().min(16).optional(),
  rms_norm_eps: positive.default(1e-6),
  hidden_act: z.enum(["silu", "swish", "gelu_new", "gelu_pytorch_tanh", "gelu_fast"]).default(
    "silu",
  ),
  tie_word_embeddings: z.boolean().default(false),
  rope_theta: positive.optional(),
  rope_scaling: rope.optional(),
  rope_parameters: rope.optional(),
  num_local_experts: size.max(1024).optional(),
  num_experts: size.max(1024).optional(),
  num_experts_per_tok: size.default(2),
  norm_topk_prob: z.boolean().default(false),
  eos_token_id: z.union([z.int(), z.array(z.int())]).default([]),
  // What would change the arithmetic, and is not implemented.
  partial_rotary_factor: z.literal(1).optional(),
  decoder_sparse_step: z.literal(1).optional(),
  mlp_only_layers: z.array(z.int()).max(0).optional(),
  scale_attn_weights: z.literal(true).optional(),
  scale_attn_by_inverse_layer_idx: z.literal(false).optional(),
  quantization_config: z.never("quantized folders are not read; use GGUF or full precision")
    .optional(),
});

function frequenciesOf(config: z.output<typeof configSchema>, headSize: number): number[] {
  const given = { ...config.rope_parameters, ...config.rope_scaling },
    kind = given.rope_type ?? given.type ?? "default";
  const { factor = 1, low_freq_factor: low = 1, high_freq_factor: high = 4 } = given;
  if (!["default", "linear", "llama3"].includes(kind)) {
    throw new InputError(
      `The rotary scaling ${quote(kind)} is not supported. Default, linear and llama3 are.`,
    );
  }
  return Array.from({ length: headSize / 2 }, (_, i) => {
    const frequency = (given.rope_theta ?? config.rope_theta ?? 1e4) ** (-2 * i / headSize);
    const cycles = (given.original_max_position_embeddings ?? 8192) * frequency / (2 * Math.PI);
    const kept = kind === "llama3"
      ? clamp((cycles - low) / (high - low), 0, 1)
      : +(kind === "default");
    return frequency * (kept + (1 - kept) / factor);
  });
}

/** GPT-2's fields, under the names that the others use. */
function renamed(config: Record<string, unknown>): Record<string, unknown> {
  return {
    tie_word_embeddings: true,
    ...config,
    hidden_size: config.n_embd,
    num_hidden_layers: config.n_layer,
    num_attention_heads: config.n_head,
    intermediate_size: config.n_inner ?? 4 * Number(config.n_embd),
    max_position_embeddings: config.n_positions,
    rms_norm_eps: config.layer_norm_epsilon ?? 1e-5,
    hidden_act: config.activation_function ?? "gelu_new",
  };
}

export function architectureOf(given: Record<string, unknown>): Architecture {
  const family = FAMILIES.find((known) => known === given.model_type);
  if (!family) {
    throw new InputError(
      `The architecture ${quote(given.model_type)} is not supported. These are: ${
        FAMILIES.join(", ")
      }.`,
    );
  }
  const fields = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
  const { data: config, error } = configSchema.safeParse(
    family === "gpt2" ? renamed(fields) : fields,
  );
  if (error) {
    const [{ path, message }] = error.issues;
    throw new InputError(
      `The model's config has an unsupported ${
        family === "gpt2" && path[0] === "hidden_act" ? "activation_function" : path.join(".")
      }: ${message}.`,
    );
  }
  const { hidden_size: width, num_attention_heads: heads, num_key_value_heads: keyHeads = heads } =
    config;
  const headSize = config.head_dim ?? width / heads,
    experts = config.num_local_experts ?? config.num_experts ?? 0;
  if (heads % keyHeads !== 0 || headSize % (family === "gpt2" ? 1 : 2) !== 0) {
    throw new InputError(
      `The model's config has ${heads} heads and ${keyHeads} key heads of size ${headSize}, which do not divide evenly.`,
    );
  }
  const routed = family === "mixtral" || family === "qwen3_moe",
    active = config.num_experts_per_tok;
  if (routed && active > experts) {
    throw new InputError(`The model's config routes a token to ${active} of ${experts} experts.`);
  }
  return {
    family,
    vocabulary: config.vocab_size,
    width,
    layers: config.num_hidden_layers,
    heads,
    keyHeads,
    headSize,
    hidden: routed && config.moe_intermediate_size || config.intermediate_size,
    context: Math.min(
      LONGEST_CONTEXT,
      config.max_position_embeddings,
      config.sliding_window ?? Infinity,
    ),
    normalization: { centred: family === "gpt2", epsilon: config.rms_norm_eps },
    activation: config.hidden_act.startsWith("gelu") ? "gelu" : "silu",
    tied: config.tie_word_embeddings,
    frequencies: family === "gpt2" ? undefined : frequenciesOf(config, headSize),
    routing: routed
      ? { experts, active, renormalize: family === "mixtral" || config.norm_topk_prob }
      : undefined,
    ends: [config.eos_token_id].flat(),
  };
}
