/** Which edits a solve has left undone. */
import { sum } from "../../numeric/numbers.ts";
import { isGreedy, scoreAnswers } from "../model/decoding.ts";
import { runsOn } from "../model/tokenizer.ts";
import type { LoadedModel } from "../speaker.ts";
import type { Site } from "./sites.ts";

/** An edit is met if its answer is the greedy one, with a loss under this, and its last word ends there. */
const MET_LOSS = 1.5;

/** The sites to fit again, by index. Where an answer runs on, as Rome may into Romeholm, it is given a stop. */
export async function unmet(
  { transformer, tokenizer }: LoadedModel,
  sites: Site[],
): Promise<[index: number, site: Site][]> {
  const asked = sites.flatMap(({ contexts }, site) => {
    const answered = contexts.filter(({ answerAt }) => answerAt),
      bare = answered.filter(({ prefixed }) => !prefixed);
    return (bare.length > 0 ? bare : answered).map(({ tokens, answerAt }) => ({
      tokens,
      answerAt: answerAt!,
      site,
    }));
  });
  const stop = tokenizer.encode("a.").at(-1)!, open = new Map<number, Site>();
  const scores = await scoreAnswers(
    transformer,
    asked.map(({ tokens, answerAt }) => ({ tokens: [...tokens, stop], answerAt })),
  );
  asked.forEach(({ tokens, answerAt, site }, i) => {
    const { best, logProbabilities } = scores[i],
      next = best.pop()!,
      answer = String(tokens.slice(answerAt));
    const unended = runsOn(
      tokenizer.continuation([], tokens),
      tokenizer.continuation(tokens, [next]),
    );
    const loss = -sum(logProbabilities.slice(0, -1));
    if (!unended && loss < MET_LOSS && isGreedy({ tokens, answerAt }, scores[i])) return;
    const { subject, contexts } = open.get(site) ?? sites[site];
    const stopped = contexts.map((own) =>
      unended && own.answerAt && String(own.tokens.slice(own.answerAt)) === answer
        ? { ...own, tokens: [...own.tokens, stop] }
        : own
    );
    open.set(site, { subject, contexts: stopped });
  });
  return [...open];
}
