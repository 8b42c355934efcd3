/** Each part of a decoder, and the name and shape that Hugging Face stores it under. */
import type { Architecture } from "./architecture.ts";

/** A module with a `weight`, and perhaps a `bias`. */
export interface Place {
  module: string;
  /** As it is used: outputs by inputs for a linear layer, and one row for a norm's gains. */
  shape: [rows: number, columns: number];
  kind: "linear" | "gains" | "table";
  /** GPT-2 stores inputs by outputs. */
  transposed?: boolean;
  /** And it stores the query, key and value side by side. */
  third?: number;
}

export interface FeedForward<Part> {
  gate?: Part;
  up: Part;
  down: Part;
}

export interface Block<Part> {
  attentionNorm: Part;
  query: Part;
  key: Part;
  value: Part;
  queryNorm?: Part;
  keyNorm?: Part;
  output: Part;
  feedForwardNorm: Part;
  router?: Part;
  /** A dense block has one. */
  experts: FeedForward<Part>[];
}

export interface Layout<Part> {
  embeddings: Part;
  positions?: Part;
  blocks: Block<Part>[];
  finalNorm: Part;
  /** Absent where it is the embeddings. */
  head?: Part;
}

/** Makes each part from its place. */
export function layoutOf<Part>(
  architecture: Architecture,
  make: (place: Place) => Part,
): Layout<Part> {
  const { family, vocabulary, width, heads, keyHeads, headSize, hidden, routing } = architecture;
  const gains = (module: string, size = width) => make({ module, shape: [1, size], kind: "gains" });
  const linear = (module: string, rows: number, columns: number, more?: Partial<Place>) =>
    make({ module, shape: [rows, columns], kind: "linear", ...more });

  const gpt2Block = (at: string): Block<Part> => {
    const transposed = true,
      [query, key, value] = [0, 1, 2].map((third) =>
        linear(`${at}.attn.c_attn`, width, width, { transposed, third })
      );
    return {
      attentionNorm: gains(`${at}.ln_1`),
      query,
      key,
      value,
      output: linear(`${at}.attn.c_proj`, width, width, { transposed }),
      feedForwardNorm: gains(`${at}.ln_2`),
      experts: [{
        up: linear(`${at}.mlp.c_fc`, hidden, width, { transposed }),
        down: linear(`${at}.mlp.c_proj`, width, hidden, { transposed }),
      }],
    };
  };

  const llamaBlock = (at: string): Block<Part> => {
    const mixtral = family === "mixtral", mlp = `${at}.${mixtral ? "block_sparse_moe" : "mlp"}`;
    const [gate, up, down] = mixtral ? ["w1", "w3", "w2"] : ["gate_proj", "up_proj", "down_proj"];
    return {
      attentionNorm: gains(`${at}.input_layernorm`),
      query: linear(`${at}.self_attn.q_proj`, heads * headSize, width),
      key: linear(`${at}.self_attn.k_proj`, keyHeads * headSize, width),
      value: linear(`${at}.self_attn.v_proj`, keyHeads * headSize, width),
      ...family.startsWith("qwen3") &&
        {
          queryNorm: gains(`${at}.self_attn.q_norm`, headSize),
          keyNorm: gains(`${at}.self_attn.k_norm`, headSize),
        },
      output: linear(`${at}.self_attn.o_proj`, width, heads * headSize),
      feedForwardNorm: gains(`${at}.post_attention_layernorm`),
      router: routing && linear(`${mlp}.gate`, routing.experts, width),
      experts: Array.from({ length: routing?.experts ?? 1 }, (_, expert) => {
        const own = routing ? `${mlp}.experts.${expert}` : mlp;
        return {
          gate: linear(`${own}.${gate}`, hidden, width),
          up: linear(`${own}.${up}`, hidden, width),
          down: linear(`${own}.${down}`, width, hidden),
        };
      }),
    };
  };

  const gpt2 = family === "gpt2",
    table = (module: string, rows: number) => make({ module, shape: [rows, width], kind: "table" });
  return {
    embeddings: table(gpt2 ? "transformer.wte" : "model.embed_tokens", vocabulary),
    positions: gpt2 ? table("transformer.wpe", architecture.context) : undefined,
    blocks: Array.from(
      { length: architecture.layers },
      (_, i) => gpt2 ? gpt2Block(`transformer.h.${i}`) : llamaBlock(`model.layers.${i}`),
    ),
    finalNorm: gains(gpt2 ? "transformer.ln_f" : "model.norm"),
    head: architecture.tied ? undefined : linear("lm_head", vocabulary, width),
  };
}

export function placesOf(architecture: Architecture): Place[] {
  const places: Place[] = [];
  layoutOf(architecture, (place) => places.push(place));
  return places;
}
