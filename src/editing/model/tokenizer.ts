import { Tokenizer as Pipeline } from "@huggingface/tokenizers";
import type { Folder } from "../../formats/stored_file.ts";
import { InputError, quote } from "../../input_error.ts";
import { readObject } from "../checkpoints/huggingface.ts";

/** A prompt and its answer. The answer's tokens are those from `answerAt`. */
export interface Exchange {
  tokens: number[];
  answerAt: number;
}

const JOINS_DIRECTLY = /[\s\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{scx=Thai}：？]$/u;

/** Whether `more` carries on the last word of `text`. */
export function runsOn(text: string, more: string): boolean {
  return /[\p{L}\p{N}]$/u.test(text) && !JOINS_DIRECTLY.test(text) && /^[\p{L}\p{N}]/u.test(more);
}

export class Tokenizer {
  /** What the tokenizer puts before every text: the start token, or nothing. */
  readonly lead: number[];
  readonly #pipeline: Pipeline;
  readonly #vocabulary: number;

  constructor(files: Folder, vocabulary: number) {
    const description = readObject(files, "tokenizer.json"),
      { add_bos_token: adds, bos_token: start } = readObject(files, "tokenizer_config.json");
    try {
      this.#pipeline = new Pipeline(description, {});
      const marked = this.#pipeline.encode("a").ids,
        [first] = this.#pipeline.encode("a", { add_special_tokens: false }).ids;
      const asked = adds === true && marked[0] === first
        ? this.#pipeline.token_to_id(Object(start).content ?? start)
        : undefined;
      this.lead = asked === undefined
        ? marked.slice(0, Math.max(0, marked.indexOf(first)))
        : [asked];
    } catch (error) {
      throw new InputError(`tokenizer.json cannot be used: ${(error as Error).message}`);
    }
    this.#vocabulary = vocabulary;
  }

  encode(text: string): number[] {
    const tokens = [
      ...this.lead,
      ...this.#pipeline.encode(text, { add_special_tokens: false }).ids,
    ];
    if (tokens.every((token) => token < this.#vocabulary)) return tokens;
    throw new InputError(
      `${
        quote(text)
      } has a token that is not among the model's ${this.#vocabulary}. Is this the model's own tokenizer?`,
    );
  }

  /** A space joins them, unless the prompt ends a line, or is in a script that has no spaces. */
  exchange(prompt: string, answer: string): Exchange {
    const before = this.encode(prompt),
      tokens = this.encode(JOINS_DIRECTLY.test(prompt) ? prompt + answer : `${prompt} ${answer}`);
    const differs = before.findIndex((token, i) => token !== tokens[i]);
    return { tokens, answerAt: Math.max(1, differs < 0 ? before.length : differs) };
  }

  /** The text that `more` adds to `tokens`. Decoded alone, it could lose its first space. */
  continuation(tokens: number[], more: number[]): string {
    return this.#decode([...tokens, ...more]).slice(this.#decode(tokens).length);
  }

  #decode(tokens: number[]): string {
    const known = tokens.filter((token) => this.#pipeline.id_to_token(token) !== undefined);
    return known.length === 0 ? "" : this.#pipeline.decode(known, {
      skip_special_tokens: true,
      clean_up_tokenization_spaces: false,
    });
  }
}
