/** Asks a model every question that a report needs. Nothing here knows how it was edited. */
import { InputError, quote } from "../../input_error.ts";
import { mean, sum } from "../../numeric/numbers.ts";
import type { Edit, Fact } from "../edits.ts";
import { inGroups } from "../model/batch.ts";
import { isGreedy } from "../model/decoding.ts";
import { type Exchange, runsOn, type Tokenizer } from "../model/tokenizer.ts";
import type { Speaker } from "../speaker.ts";

const SHOWN_TOKENS = 8, PROBES_A_STEP = 64;
/** What an edit's prompt needs besides itself: a prefix, and the shown text. */
const SPARE_TOKENS = 32;

/** A prompt, with the answer that it should have and one that competes with it. */
export interface Probe {
  kind: "prompt" | "paraphrase" | "neighbour";
  edit: number;
  prompt: string;
  wanted: string;
  rival: string;
}

export interface Response {
  /** Whether the wanted answer is `exact`, or the more probable by its mean over tokens, as in CounterFact. */
  prefers: boolean;
  /** Whether it is the most probable of all, at every token. */
  exact: boolean;
  /** The most probable next token. */
  next: number;
}

export interface Measurements {
  /** The greedy continuation of each edit's prompt. */
  texts: string[];
  probes: Probe[];
  responses: Response[];
  /** The loss summed over each held-out text. */
  losses: number[];
  /** Whether it gives exactly each fact of earlier edits. */
  held: boolean[];
}

export function checkLengths(edits: Edit[], tokenizer: Tokenizer, context: number): void {
  for (const { prompt, answer, oldAnswer = "", paraphrases, neighbours, place } of edits) {
    const longest = [answer, oldAnswer, ...neighbours.map(({ answer = "" }) => answer)].reduce((
      a,
      b,
    ) => b.length > a.length ? b : a);
    for (const text of [prompt, ...paraphrases, ...neighbours.map(({ prompt }) => prompt)]) {
      const { length } = tokenizer.exchange(text, longest).tokens,
        limit = context - Math.min(SPARE_TOKENS, context >> 1);
      if (length <= limit) continue;
      throw new InputError(
        `In ${place}, ${
          quote(text)
        } and its answer are ${length} tokens, over this model's limit of ${limit}.`,
        "over_limit",
      );
    }
  }
}

async function continuations(
  { tokenizer, generate }: Speaker,
  prompts: string[],
): Promise<string[]> {
  const encoded = prompts.map((prompt) => tokenizer.encode(prompt)),
    said = await generate(encoded, SHOWN_TOKENS);
  return said.map(({ tokens }, i) => tokenizer.continuation(encoded[i], tokens));
}

/** An answer that the user does not give is the first word that the unedited model says. */
async function probesOf(unedited: Speaker, edits: Edit[], texts: string[]): Promise<Probe[]> {
  const firstWord = (text: string) => /[\p{L}\p{N}]+|\S/u.exec(text)?.[0] ?? ".";
  const open = edits.flatMap(({ neighbours }) =>
    neighbours.filter(({ answer }) => answer === undefined)
  );
  const said = await continuations(unedited, open.map(({ prompt }) => prompt));
  return edits.flatMap(({ prompt, answer, oldAnswer, paraphrases, neighbours }, edit) => {
    const changed = { edit, wanted: answer, rival: oldAnswer ?? firstWord(texts[edit]) };
    return [
      { ...changed, kind: "prompt" as const, prompt },
      ...paraphrases.map((prompt) => ({ ...changed, kind: "paraphrase" as const, prompt })),
      ...neighbours.map((own) => (
        {
          kind: "neighbour" as const,
          edit,
          prompt: own.prompt,
          wanted: own.answer ?? firstWord(said.shift()!),
          rival: answer,
        }
      )),
    ];
  });
}

/** The edited model is given the unedited one's `probes`. */
export async function measure(
  speaker: Speaker,
  { edits, heldOut, earlier, probes: given }: {
    edits: Edit[];
    heldOut: Exchange[];
    earlier: Fact[];
    probes?: Probe[];
  },
  report: (done: number, total: number) => void,
): Promise<Measurements> {
  const texts = await continuations(speaker, edits.map(({ prompt }) => prompt)),
    probes = given ?? await probesOf(speaker, edits, texts);
  const responses: Response[] = [];
  for (const group of inGroups(probes, PROBES_A_STEP, () => 1)) {
    report(responses.length, probes.length + heldOut.length);
    const exchanges = group.flatMap(({ prompt, wanted, rival }) =>
      [wanted, rival].map((answer) => speaker.tokenizer.exchange(prompt, answer))
    );
    const scores = await speaker.score(exchanges),
      means = scores.map(({ logProbabilities }) => mean(logProbabilities));
    group.forEach(({ kind, edit, wanted, rival }, i) => {
      const { best } = scores[2 * i],
        unended = kind === "prompt" && runsOn(wanted, texts[edit].trimStart().slice(wanted.length));
      const exact = !unended && isGreedy(exchanges[2 * i], scores[2 * i]);
      // Where one answer begins the other, comparing them says nothing.
      const overlap = wanted.startsWith(rival) || rival.startsWith(wanted);
      responses.push({
        prefers: exact || (!overlap && means[2 * i] > means[2 * i + 1]),
        exact,
        next: best[0],
      });
    });
  }
  const losses = (await speaker.score(heldOut)).map(({ logProbabilities }) =>
    -sum(logProbabilities)
  );
  report(probes.length + heldOut.length, probes.length + heldOut.length);
  const facts = earlier.map(({ prompt, answer }) => speaker.tokenizer.exchange(prompt, answer));
  return {
    texts,
    probes,
    responses,
    losses,
    held: (await speaker.score(facts)).map((scores, i) => isGreedy(facts[i], scores)),
  };
}
