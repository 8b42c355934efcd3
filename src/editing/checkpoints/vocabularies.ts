/** Writes the tokenizer.json that other formats' vocabularies stand for. */
import { type Folder, jsonFile } from "../../formats/stored_file.ts";
import { InputError, quote } from "../../input_error.ts";

export interface Vocabulary {
  tokens: string[];
  /** Tokens that are matched whole in a text, by id, and whether each is a control token. */
  added: Map<number, boolean>;
  start?: number;
  end?: number;
  /** Whether every text begins with the start token. */
  addStart: boolean;
  chatTemplate?: string;
}

export function tokenizerConfig(
  { tokens, start = -1, end = -1, chatTemplate }: Vocabulary,
): Folder {
  const config = {
    tokenizer_class: "PreTrainedTokenizerFast",
    bos_token: tokens[start],
    eos_token: tokens[end],
    chat_template: chatTemplate,
    clean_up_tokenization_spaces: false,
    model_input_names: ["input_ids", "attention_mask"],
  };
  return new Map([["tokenizer_config.json", jsonFile(config)]]);
}

function tokenizerFiles(
  vocabulary: Vocabulary,
  parts: object,
  model: object,
): Folder {
  const { tokens, added, start, addStart } = vocabulary, first = tokens[start ?? -1];
  const text = (
    id: string,
  ) => [{ SpecialToken: { id: first, type_id: 0 } }, { Sequence: { id, type_id: 0 } }];
  const tokenizer = {
    version: "1.0",
    added_tokens: [...added].map(([id, special]) => (
      {
        id,
        content: tokens[id],
        single_word: false,
        lstrip: false,
        rstrip: false,
        normalized: false,
        special,
      }
    )),
    normalizer: null,
    post_processor: addStart && first !== undefined
      ? {
        type: "TemplateProcessing",
        single: text("A"),
        pair: [...text("A"), ...text("B")],
        special_tokens: { [first]: { id: first, ids: [start], tokens: [first] } },
      }
      : null,
    ...parts,
    model: {
      type: "BPE",
      ...model,
      vocab: Object.fromEntries(tokens.map((token, id) => [token, id])),
    },
  };
  return new Map([["tokenizer.json", jsonFile(tokenizer, 0)], ...tokenizerConfig(vocabulary)]);
}

const byteLevel = (use_regex: boolean) => ({
  type: "ByteLevel",
  add_prefix_space: false,
  trim_offsets: true,
  use_regex,
});

/** Llama 3 and Qwen split text alike, but for how many digits stay together. */
function wordsAndDigits(digits: string): object[] {
  const pattern = [
    "(?i:'s|'t|'re|'ve|'m|'ll|'d)",
    "[^\\r\\n\\p{L}\\p{N}]?\\p{L}+",
    digits,
    " ?[^\\s\\p{L}\\p{N}]+[\\r\\n]*",
    "\\s*[\\r\\n]+",
    "\\s+(?!\\S)",
    "\\s+",
  ];
  return [{
    type: "Split",
    pattern: { Regex: pattern.join("|") },
    behavior: "Isolated",
    invert: false,
  }, byteLevel(false)];
}

/** By GGUF's names. */
const SPLITTERS = new Map(Object.entries({
  default: [byteLevel(true)],
  "gpt-2": [byteLevel(true)],
  smollm: [{ type: "Digits", individual_digits: true }, byteLevel(true)],
  "llama-bpe": wordsAndDigits("\\p{N}{1,3}"),
  qwen2: wordsAndDigits("\\p{N}"),
}));

export function byteLevelTokenizer(
  vocabulary: Vocabulary,
  merges: string[],
  splitter: string,
): Folder {
  const pretokenizers = SPLITTERS.get(splitter);
  if (!pretokenizers) {
    throw new InputError(
      `The model splits text as ${quote(splitter)}, and only ${
        [...SPLITTERS.keys()].join(", ")
      } are known. Give its tokenizer.json as \`tokenizer\`.`,
    );
  }
  const parts = {
    pre_tokenizer: { type: "Sequence", pretokenizers },
    decoder: byteLevel(true),
    ...splitter === "qwen2" && { normalizer: { type: "NFC" } },
  };
  return tokenizerFiles(vocabulary, parts, { merges, ignore_merges: splitter === "llama-bpe" });
}

/** SentencePiece joins the pair whose join scores best, which is a list of merges in that order. */
export function scoredTokenizer(vocabulary: Vocabulary, scores: number[], addSpace = true): Folder {
  const { tokens } = vocabulary, known = new Set(tokens);
  const merges = [...tokens.keys()].sort((a, b) => scores[b] - scores[a]).flatMap((id) => {
    const letters = [...tokens[id]];
    return letters.slice(1).map((
      _,
      i,
    ) => [letters.slice(0, i + 1).join(""), letters.slice(i + 1).join("")])
      .filter((pair) => pair.every((half) => known.has(half)));
  });
  const replace = (from: string, content: string) => ({
    type: "Replace",
    pattern: { String: from },
    content,
  });
  const parts = {
    normalizer: {
      type: "Sequence",
      normalizers: [...addSpace ? [{ type: "Prepend", prepend: "▁" }] : [], replace(" ", "▁")],
    },
    pre_tokenizer: null,
    decoder: {
      type: "Sequence",
      decoders: [replace("▁", " "), { type: "ByteFallback" }, { type: "Fuse" }, {
        type: "Strip",
        content: " ",
        start: +addSpace,
        stop: 0,
      }],
    },
  };
  return tokenizerFiles(vocabulary, parts, {
    merges,
    byte_fallback: true,
    fuse_unk: true,
    unk_token: known.has("<unk>") ? "<unk>" : null,
  });
}
