/** Where each edit takes effect: the subject's last token, in the prompt alone and after other text. */
import { type Fact, subjectEnd } from "../edits.ts";
import type { Exchange, Tokenizer } from "../model/tokenizer.ts";

export interface Context {
  tokens: number[];
  /** The position whose state is changed. */
  at: number;
  /** Of the new answer. A neutral context has none, and what follows it should stay as it was. */
  answerAt?: number;
  prefixed?: boolean;
}

/** Contexts that share one change of state. Edits of one subject must, as they share its key. */
export interface Site {
  subject: string;
  contexts: Context[];
}

const PREFIX_TOKENS = 8, PREFIXES = 2, NEUTRAL = " is a";

/** The starts of some ordinary texts, each ending a sentence. */
export function prefixesFrom(texts: Exchange[], tokenizer: Tokenizer): string[] {
  return texts.map(({ tokens }) => {
    const text = tokenizer.continuation([], tokens.slice(0, 2 * PREFIX_TOKENS)).replace(/\s+/g, " ")
      .trim();
    const sentence = /^.{12,}?[.!?](?= )/.exec(text)?.[0];
    return `${sentence ?? text.slice(0, text.length / 2).replace(/\W+\w*$/, "") + "."} `;
  });
}

/** Each subject takes its own few of the prefixes. */
export function sitesOf(edits: Fact[], tokenizer: Tokenizer, prefixes: string[]): Site[] {
  return [...Map.groupBy(edits, ({ subject }) => subject)].flatMap(([subject, own], turn) => {
    const leads = [
      "",
      ...Array.from(
        { length: PREFIXES },
        (_, i) => prefixes[(turn * PREFIXES + i) % prefixes.length],
      ),
    ];
    const lastOf = (text: string) => tokenizer.encode(text).length - 1;
    const contexts = own.flatMap((edit) =>
      leads.map((lead): Context => {
        const { tokens, answerAt } = tokenizer.exchange(lead + edit.prompt, edit.answer);
        return {
          tokens,
          answerAt,
          prefixed: lead !== "",
          at: Math.min(answerAt - 1, lastOf(lead + edit.prompt.slice(0, subjectEnd(edit)))),
        };
      })
    );
    const lead = lastOf(subject) > 0 ? "" : leads[1];
    const neutral = {
      tokens: tokenizer.encode(lead + subject + NEUTRAL),
      at: lastOf(lead + subject),
    };
    // Every text leans on its first position as an attention sink, so a subject there is edited at the next.
    const early = contexts.filter(({ at, answerAt }) => at === 0 && answerAt! > 1).map((
      context,
    ) => ({ ...context, at: 1 }));
    const sites = [{ subject, contexts: [...contexts.filter(({ at }) => at > 0), neutral] }];
    return early.length > 0 ? [...sites, { subject, contexts: early }] : sites;
  });
}

/** The distinct texts up to each site's positions. Each has a key, and becomes a row of the solve. */
export function stemsOf(sites: Site[]): { tokens: number[]; site: number }[] {
  const stems = sites.flatMap(({ contexts }, site) =>
    contexts.map(({ tokens, at }) => ({ tokens: tokens.slice(0, at + 1), site }))
  );
  return [...new Map(stems.map((stem) => [String(stem.tokens), stem])).values()];
}
