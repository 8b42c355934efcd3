/** Tells a model's format from its content. */
import { isGguf } from "../../formats/gguf.ts";
import { type Folder, jsonFile } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { ADAPTER_CONFIG } from "./delta.ts";
import type { Checkpoint } from "./checkpoint.ts";
import { readGgufModel } from "./gguf.ts";
import { CONFIG, readHuggingFace, readObject } from "./huggingface.ts";
import { isLlama2c, readLlama2c, readLlama2cTokenizer } from "./llama2c.ts";
import { byteLevelTokenizer } from "./vocabularies.ts";

const TOKENIZER = "tokenizer.json", TOKENIZER_CONFIG = "tokenizer_config.json";

export interface ModelFiles {
  /** A Hugging Face folder, or a folder with one GGUF or llama2.c file. */
  model: Folder;
  /** In place of the model's own: a folder with a tokenizer.json, or with one file of either kind. */
  tokenizer?: Folder;
  /** A LoRA adapter, or TARE's editors. */
  adapter?: Folder;
}

/** GPT-2's own two files. */
function fromMerges(folder: Folder): Folder {
  const tokens: string[] = [], file = folder.get("merges.txt")!;
  for (const [token, id] of Object.entries(readObject(folder, "vocab.json"))) {
    tokens[Number(id) % 2 ** 20] = token;
  }
  const merges = new TextDecoder().decode(file.read(0, file.size)).split(/\r?\n/).filter((line) =>
    line && !line.startsWith("#version")
  );
  const end = tokens.indexOf("<|endoftext|>"), marks = end < 0 ? {} : { start: end, end };
  return byteLevelTokenizer(
    { tokens, added: new Map(end < 0 ? [] : [[end, true]]), ...marks, addStart: false },
    merges,
    "gpt-2",
  );
}

function tokenizerIn(folder: Folder, isGpt2: boolean): Folder {
  const only = (...names: string[]) => [...folder].filter(([name]) => names.includes(name));
  if (folder.has(TOKENIZER)) return new Map(only(TOKENIZER, TOKENIZER_CONFIG));
  // Other families have the same two files, but split text in ways that those do not record.
  if (isGpt2 && folder.has("vocab.json") && folder.has("merges.txt")) {
    return new Map([...fromMerges(folder), ...only(TOKENIZER_CONFIG)]);
  }
  if (folder.size !== 1) {
    throw new InputError(`There is no ${TOKENIZER}. Give one as \`tokenizer\`.`);
  }
  const [file] = folder.values(),
    head = new TextDecoder().decode(file.read(0, Math.min(file.size, 16)));
  return /^\s*\{/.test(head) ? new Map([[TOKENIZER, file]]) : readLlama2cTokenizer(file);
}

/** Reads and checks everything but the weights' values. */
export async function openCheckpoint(files: ModelFiles): Promise<Checkpoint> {
  const checkpoint = await readEither(files);
  return {
    ...checkpoint,
    files: new Map([
      [TOKENIZER_CONFIG, jsonFile({ tokenizer_class: "PreTrainedTokenizerFast" })],
      ...checkpoint.files,
    ]),
  };
}

async function readEither({ model, tokenizer: given }: ModelFiles): Promise<Checkpoint> {
  const single = [...model.values()].filter((file) => isGguf(file) || isLlama2c(file));
  if (
    model.has(CONFIG) &&
    (single.length !== 1 || [...model.keys()].some((name) => name.endsWith(".safetensors")))
  ) {
    const checkpoint = readHuggingFace(model);
    return {
      ...checkpoint,
      files: new Map([
        ...checkpoint.files,
        ...tokenizerIn(given ?? model, checkpoint.architecture.family === "gpt2"),
      ]),
    };
  }
  const tokenizer = given && tokenizerIn(given, false);
  if (single.length === 1) {
    return isGguf(single[0])
      ? await readGgufModel(single[0], tokenizer)
      : readLlama2c(single[0], tokenizer);
  }
  throw new InputError(
    model.has(ADAPTER_CONFIG)
      ? "This is an adapter. Give it as `adapter`, and the model that it was made for as `model`."
      : single.length > 1
      ? "The folder holds several models. Name one file."
      : `This is not a model. Give a Hugging Face folder with its ${CONFIG}, a GGUF file or a llama2.c file.`,
  );
}
