/** Generating and scoring many sequences at once. */
import { Predictions, type Scores } from "../../learning/device/predictions.ts";
import { Tape } from "../../learning/device/tape.ts";
import { mean, range } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { type Batch, inGroups, pack, type Sequence } from "./batch.ts";
import type { Exchange } from "./tokenizer.ts";
import type { LayerCache, Pass, Transformer } from "./transformer.ts";

/** Products run near their peak rate from about this many rows. */
export const BATCH_ROWS = 512;
const CACHE_BYTES = 2 ** 29;

/** Keys that come before each sequence's own, as Larimar's readouts do. */
export interface Preface {
  keys: number;
  /** Of a sequence's first token, given how many precede its answer. */
  position(promptLength: number): number;
  /** `sequences` are the batch's, as indices into all that were given. */
  cache(tape: Tape, batch: Batch, sequences: number[]): LayerCache[];
}

export interface Generation {
  tokens: number;
  /** Samples from the model's own distribution. By default, takes the most probable token. */
  random?: Random;
  /** Generation stops before one of these. By default, the model's ends of text. */
  ends?: readonly number[];
  preface?: Preface;
  onProgress?(share: number): void;
}

export interface Continuation {
  tokens: number[];
  logProbabilities: number[];
}

async function nextTokens(tape: Tape, predictions: Predictions, random?: Random): Promise<Scores> {
  const { rows, columns } = predictions.probabilities;
  if (!random) return predictions.score();
  const chances = await tape.read(predictions.probabilities);
  const best = range(0, rows).map((row) => {
    let at = row * columns;
    for (
      let rest = random.uniform(), last = at + columns - 1;
      at < last && (rest -= chances[at]) > 0;
    ) at++;
    return at - row * columns;
  });
  return { ...await predictions.score(best), best };
}

export async function generate(
  model: Transformer,
  prompts: number[][],
  settings: Generation,
): Promise<Continuation[]> {
  const { architecture, device } = model,
    { random, preface, ends = architecture.ends } = settings,
    before = preface?.keys ?? 0;
  const found = prompts.map((): Continuation => ({ tokens: [], logProbabilities: [] }));
  const roomOf = (i: number) =>
    before + Math.min(prompts[i].length + settings.tokens, architecture.context);
  const keyRows = CACHE_BYTES /
    (8 * architecture.layers * architecture.keyHeads * architecture.headSize);
  const share = (i: number) =>
    Math.max(roomOf(i) / keyRows, prompts[i].length / (2 * BATCH_ROWS), 2 / BATCH_ROWS);
  for (const group of inGroups(range(0, prompts.length), 1, share)) {
    using kept = new Tape(device);
    let cache: LayerCache[] | undefined;
    const sequences = group.map((i): Required<Sequence> => (
      {
        tokens: prompts[i],
        cached: before,
        room: roomOf(i),
        position: preface?.position(prompts[i].length) ?? 0,
      }
    ));
    for (let step = 0; step < settings.tokens; step++) {
      const live = range(0, group.length).filter((i) => sequences[i].tokens.length > 0);
      if (live.length === 0) break;
      using tape = new Tape(device);
      const batch = pack(tape, architecture, sequences);
      cache ??= preface?.cache(kept, batch, group) ?? model.newCache(kept, batch);
      const lastRows = live.map((i) => batch.starts[i] + sequences[i].tokens.length - 1);
      const logits = model.logits(tape, await model.run(tape, batch, { cache }), lastRows);
      const { best, logProbabilities } = await nextTokens(
        tape,
        new Predictions(tape, logits),
        random,
      );
      live.forEach((i, row) => {
        const sequence = sequences[i], ended = ends.includes(best[row]);
        sequence.cached += sequence.tokens.length;
        sequence.position += sequence.tokens.length;
        sequence.tokens = ended || sequence.cached + 1 >= sequence.room ? [] : [best[row]];
        if (ended) return;
        found[group[i]].tokens.push(best[row]);
        found[group[i]].logProbabilities.push(logProbabilities[row]);
      });
      settings.onProgress?.(
        (group[0] + group.length * (step + 1) / settings.tokens) / prompts.length,
      );
    }
  }
  return found;
}

/** One pass over exchanges, with predictions for the tokens of every answer, in order. */
async function predictAnswers(
  tape: Tape,
  model: Transformer,
  exchanges: Exchange[],
  { preface, first = 0, onRouter }: { preface?: Preface; first?: number } & Pick<Pass, "onRouter"> =
    {},
) {
  // Answers that differ only in their last token share a sequence, unless each has its own preface.
  const twins = [
    ...Map.groupBy(exchanges.keys(), (i) => preface ? i : String(exchanges[i].tokens.slice(0, -1)))
      .values(),
  ];
  const batch = pack(
    tape,
    model.architecture,
    twins.map(([i]) => (
      {
        tokens: exchanges[i].tokens.slice(0, -1),
        cached: preface?.keys,
        position: preface?.position(exchanges[i].answerAt),
      }
    )),
  );
  const cache = preface?.cache(tape, batch, range(first, first + exchanges.length));
  const starts = new Map(
    twins.flatMap((own, sequence) => own.map((i) => [i, batch.starts[sequence]])),
  );
  const rows = exchanges.flatMap(({ tokens, answerAt }, i) =>
    range(starts.get(i)! + answerAt - 1, starts.get(i)! + tokens.length - 1)
  );
  const predictions = new Predictions(
    tape,
    model.logits(tape, await model.run(tape, batch, { cache, onRouter }), rows),
  );
  return {
    predictions,
    targets: exchanges.flatMap(({ tokens, answerAt }) => tokens.slice(answerAt)),
  };
}

/** For each token of each answer. */
export async function scoreAnswers(
  model: Transformer,
  exchanges: Exchange[],
  preface?: Preface,
): Promise<Scores[]> {
  const scores: Scores[] = [];
  for (const group of inGroups(exchanges, BATCH_ROWS, ({ tokens }) => tokens.length)) {
    using tape = new Tape(model.device);
    const { predictions, targets } = await predictAnswers(tape, model, group, {
      preface,
      first: scores.length,
    });
    const { logProbabilities, best } = await predictions.score(targets);
    for (const { tokens: { length }, answerAt } of group) {
      scores.push({
        logProbabilities: logProbabilities.splice(0, length - answerAt),
        best: best.splice(0, length - answerAt),
      });
    }
  }
  return scores;
}

export function isGreedy({ tokens, answerAt }: Exchange, { best }: Scores): boolean {
  return best.every((token, at) => token === tokens[answerAt + at]);
}

/** Adds the mean cross-entropy of the answers' tokens to the loss, and returns it. */
export async function learnAnswers(...given: Parameters<typeof predictAnswers>): Promise<number> {
  const { predictions, targets } = await predictAnswers(...given);
  predictions.pullTo(targets, targets.map(() => 1 / targets.length));
  return -mean((await predictions.score(targets)).logProbabilities);
}
