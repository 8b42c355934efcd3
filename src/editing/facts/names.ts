/**
 * Invented names, from the model's own vocabulary. An edit's key is a name's, and so are the keys
 * that it is likeliest to disturb, but ordinary text has too few to show how they vary.
 */
import { range } from "../../numeric/numbers.ts";
import { Random } from "../../numeric/random.ts";
import type { Tokenizer } from "../model/tokenizer.ts";

const WORDS = 5, ENDING_CHANCE = 0.4, LEAST_WORDS = 50;

/** Of about `total` tokens. There are none if the vocabulary has few words with a capital. */
export function inventedNames(tokenizer: Tokenizer, vocabulary: number, total: number): number[][] {
  const before = tokenizer.encode("a"),
    texts = range(0, vocabulary).map((token) => tokenizer.continuation(before, [token]));
  const [starts, endings] = [/^ \p{Lu}\p{L}*$/u, /^\p{Ll}{1,4}$/u].map((pattern) =>
    range(0, vocabulary).filter((token) => pattern.test(texts[token]))
  );
  if (starts.length < LEAST_WORDS || endings.length === 0) return [];
  const random = new Random(2),
    pick = (tokens: number[]) => tokens[random.integer(tokens.length)],
    names: number[][] = [];
  for (; total > 0; total -= names.at(-1)!.length) {
    const words = range(0, WORDS).map(() =>
      random.uniform() < ENDING_CHANCE ? [pick(starts), pick(endings)] : [pick(starts)]
    );
    // Commas keep each name short.
    const text = words.map((tokens, i) =>
      tokenizer.continuation(before, tokens) + (i % 2 && i < WORDS - 2 ? "," : "")
    ).join("");
    names.push(tokenizer.encode(text.trim()));
  }
  return names;
}
