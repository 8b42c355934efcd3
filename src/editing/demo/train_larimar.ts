/**
 * Trains Larimar's encoder and decoder together, through a memory, from the dense demonstration.
 * Each episode writes invented facts and reads them back in other words, so the answers can come
 * only from the memory.
 */
import { descend, type Descent } from "../../learning/device/descend.ts";
import type { Device } from "../../learning/device/device.ts";
import { Predictions } from "../../learning/device/predictions.ts";
import { range } from "../../numeric/numbers.ts";
import { Random } from "../../numeric/random.ts";
import type { Checkpoint } from "../checkpoints/checkpoint.ts";
import { headShapes, LarimarNetwork, SCOPE, SLOTS } from "../larimar/network.ts";
import { learnAnswers } from "../model/decoding.ts";
import { Tokenizer } from "../model/tokenizer.ts";
import { Transformer } from "../model/transformer.ts";
import { FACTS, pick, type Relation, trainingPrompt, WORDINGS } from "./facts.ts";
import { END, FIRST_PLAIN_TOKEN } from "./learn_tokenizer.ts";
import { learnedWeights, randomWeight, textBatch } from "./train_decoder.ts";

const WRITTEN = 20, UNWRITTEN = 10, REHEARSED_TOKENS = 256;
/** Of the softmax over cosines that stands in for nearest-row addressing. */
const TEMPERATURE = 0.04;

/** Two wordings of each of some questions. They come in threes that differ only a little. */
function questions(
  tokenizer: Tokenizer,
  noise: (count: number) => number[],
  random: Random,
): [number[], number[]][] {
  const found = new Map<string, [number[], number[]]>(),
    relations = Object.keys(WORDINGS) as Relation[];
  const word = () => tokenizer.continuation([], noise(1)).replace(/\P{L}/gu, "") || "x";
  while (found.size < WRITTEN + UNWRITTEN) {
    const style = random.uniform(), relation = pick(relations, random);
    if (style < 0.25) {
      const tokens = [...tokenizer.lead, ...noise(3 + random.integer(14))];
      for (const own of [tokens, tokens.with(1 + random.integer(tokens.length - 1), noise(1)[0])]) {
        found.set(String(own), [own, own]);
      }
      continue;
    }
    const name = () => pick(FACTS, random).subject;
    const subject = style < 0.8
      ? name()
      : `${word()}${word()} ${word()}`.replace(/\b./g, (letter) => letter.toUpperCase());
    const alike = FACTS.filter((fact) =>
      fact.subject.startsWith(subject.slice(0, 2)) || fact.subject.endsWith(subject.slice(-4))
    );
    const near = style < 0.8 ? pick(alike, random).subject : subject.replace(/\S+$/, word());
    for (
      const fact of [{ subject, relation }, { subject, relation: pick(relations, random) }, {
        subject: near,
        relation,
      }]
    ) {
      const wording = () => tokenizer.encode(trainingPrompt(fact, random));
      found.set(`${fact.relation} ${fact.subject}`, [wording(), wording()]);
    }
  }
  const all = [...found.values()];
  return [...random.shuffle(Int32Array.from(all.keys()))].slice(0, WRITTEN + UNWRITTEN).map((i) =>
    all[i]
  );
}

export async function trainLarimar(
  device: Device,
  dense: Checkpoint,
  seed: number,
  descent: Descent,
) {
  const random = new Random(seed),
    { architecture } = dense,
    tokenizer = new Tokenizer(dense.files, architecture.vocabulary);
  const heads = Object.entries(headShapes(architecture)).map(([name, shape]) =>
    [name, randomWeight(shape, shape[1] ** -0.5, random)] as const
  );
  const start = new Map([...dense.weights, ...heads]);
  using decoder = new Transformer(device, dense), network = new LarimarNetwork(decoder, start);
  const noise = (count: number) =>
    range(0, count).map(() =>
      FIRST_PLAIN_TOKEN + random.integer(architecture.vocabulary - FIRST_PLAIN_TOKEN)
    );
  const answer = () => {
    const { tokens, answerAt } = tokenizer.exchange("is", pick(FACTS, random).answer);
    return random.uniform() < 0.25
      ? tokens.slice(answerAt, answerAt + SLOTS)
      : noise(1 + random.integer(SLOTS));
  };
  const parameters = [...decoder.parameters, ...network.parameters].map(([, parameter]) =>
    parameter
  );
  await descend(device, parameters, descent, async (tape) => {
    const asked = questions(tokenizer, noise, random), answers = range(0, WRITTEN).map(answer);
    const written = await network.encode(
      tape,
      answers.map((answer, i) => ({ prompt: asked[i][0], answer })),
    );
    const queries = await network.encode(tape, asked.map(([, prompt]) => ({ prompt })));

    // A last, empty row is always at the threshold of scope, and is the right one for what was not written.
    const rows = range(0, WRITTEN),
      references = tape.placeRows(
        tape.zeros(WRITTEN + 1, written.addresses.columns),
        written.addresses,
        rows,
      );
    const threshold = tape.constant(
      new Float32Array(WRITTEN + 1).fill(SCOPE, WRITTEN),
      WRITTEN + 1,
    );
    const cosines = tape.add(tape.product(queries.addresses, references), threshold);
    const addressing = new Predictions(tape, tape.scale(cosines, 1 / TEMPERATURE));
    addressing.pullTo(
      asked.map((_, i) => Math.min(i, WRITTEN)),
      asked.map(() => 0.5 / asked.length),
    );
    const weights = tape.softmax(
      tape.scale(
        tape.product(tape.takeRows(queries.addresses, rows), written.addresses),
        1 / TEMPERATURE,
      ),
    );
    const preface = network.preface(() => tape.product(weights, written.values!, false));

    const exchanges = answers.map((answer, i) => ({
      tokens: [...asked[i][1], ...answer, END],
      answerAt: asked[i][1].length,
    }));
    await learnAnswers(tape, decoder, textBatch(tokenizer, REHEARSED_TOKENS, random));
    return await learnAnswers(tape, decoder, exchanges, { preface });
  });
  return {
    decoder: { ...dense, weights: await learnedWeights(device, decoder.parameters, start) },
    encoder: await learnedWeights(device, network.parameters, start),
  };
}
