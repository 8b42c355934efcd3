/**
 * Ordinary text for a model: what an edit must leave alone. Unless the user gives some, the model
 * writes its own, which needs no download and is spread exactly as its predictions are.
 */
import { InputError } from "../input_error.ts";
import { range } from "../numeric/numbers.ts";
import { Random } from "../numeric/random.ts";
import type { Architecture } from "./model/architecture.ts";
import { generate } from "./model/decoding.ts";
import type { Exchange } from "./model/tokenizer.ts";
import type { LoadedModel, OpenModel } from "./speaker.ts";
import { rememberJson, type Workshop } from "./workshop.ts";

const WINDOW = 40, HELD_OUT_TOKENS = 2000, HELD_OUT_EVERY = 5, LEAST_WINDOWS = 25;

/** For a model that has no start token. Many lead to names, which edits are the likeliest to disturb. */
const OPENINGS = (
  "The|In|It|This|When|A|We|If you|There|One of|He was born in|She is the|The city of|It was founded by|" +
  "The film stars|According to|The company|It is located in|The album by|Famous people such as|" +
  "The river|He played for|They moved to|The novel by|Professor|A portrait of|The new|After the|The town of|Named after"
).split("|");

export interface Corpus {
  /** Tells one corpus from another, in a memo's key. */
  id: unknown;
  source: "model" | "user";
  heldOut(): Promise<Exchange[]>;
  /** Of about this many tokens, or as many as there are. */
  fitting(tokens: number): Promise<Exchange[]>;
}

/** It leaves room for an opening. */
const windowOf = ({ context }: Architecture) => Math.min(WINDOW, context - 8);

function ownText(
  { transformer, tokenizer, fingerprint }: LoadedModel,
  { cache, report }: Workshop,
): Corpus {
  const length = windowOf(transformer.architecture);
  const openings = tokenizer.lead.length > 0
    ? [tokenizer.lead]
    : OPENINGS.map((words) => tokenizer.encode(words));
  const sample = (stream: number, total: number) =>
    rememberJson(cache, ["text", fingerprint, stream, total], async () => {
      const random = new Random(stream), texts: Exchange[] = [];
      for (let done = 0, round = 0; done < 0.9 * total && round < 8; round++) {
        const prompts = range(0, Math.ceil((total - done) / length)).map(() =>
          openings[random.integer(openings.length)]
        );
        const onProgress = (share: number) =>
          report({
            stage: "sampling text",
            done: Math.floor(done + share * (total - done - 1)),
            total,
          });
        const said = await generate(transformer, prompts, { tokens: length, random, onProgress });
        said.forEach(({ tokens }, i) => {
          if (tokens.length > 0) {
            texts.push({ tokens: [...prompts[i], ...tokens], answerAt: prompts[i].length });
          }
          done += tokens.length;
        });
      }
      if (texts.length < LEAST_WINDOWS) {
        throw new InputError(
          "The model writes almost nothing by itself. Give some ordinary `text`.",
        );
      }
      report({ stage: "sampling text", done: total, total });
      return texts;
    });
  return {
    id: "own",
    source: "model",
    heldOut: () => sample(0, HELD_OUT_TOKENS),
    fitting: (tokens) => sample(1, tokens),
  };
}

/** More of a long text would only slow the tokenizer. */
const MOST_CHARACTERS = 1e6;

function userText({ checkpoint, tokenizer }: OpenModel, text: string): Corpus {
  const { lead } = tokenizer, length = windowOf(checkpoint.architecture);
  const tokens =
    text.slice(0, MOST_CHARACTERS).match(/[^]{1,2000}(?=\s|$)|[^]{1,2000}/g)?.flatMap((piece) =>
      tokenizer.encode(piece).slice(lead.length)
    ) ?? [];
  const windows = range(0, Math.floor(tokens.length / length)).map((i) => ({
    tokens: [...lead, ...tokens.slice(i * length, (i + 1) * length)],
    answerAt: 1,
  }));
  if (windows.length < LEAST_WINDOWS) {
    throw new InputError(
      `\`text\` has ${tokens.length} tokens, and needs at least ${LEAST_WINDOWS * length}.`,
    );
  }
  const spread = (heldOut: boolean, total: number) => {
    const own = windows.filter((_, i) => (i % HELD_OUT_EVERY === 0) === heldOut),
      count = Math.min(own.length, Math.ceil(total / length));
    return Promise.resolve(range(0, count).map((i) => own[Math.floor(i * own.length / count)]));
  };
  return {
    id: tokens,
    source: "user",
    heldOut: () => spread(true, HELD_OUT_TOKENS),
    fitting: (total) => spread(false, total),
  };
}

/** The user's text is checked now. The model's own can only be written once it is loaded. */
export function planCorpus(
  opened: OpenModel,
  text?: string,
): (model: LoadedModel, workshop: Workshop) => Corpus {
  const given = text === undefined ? undefined : userText(opened, text);
  return (model, workshop) => given ?? ownText(model, workshop);
}
