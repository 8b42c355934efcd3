/** A decoder that answers from its memory where a prompt is in scope, and by itself elsewhere. */
import type { Folder } from "../../formats/stored_file.ts";
import { InputError, quote, refuseOver } from "../../input_error.ts";
import type { Scores } from "../../learning/device/predictions.ts";
import { Tape } from "../../learning/device/tape.ts";
import { type Algebra, Dense } from "../../numeric/algebra.ts";
import { dot } from "../../numeric/linear_algebra.ts";
import { range } from "../../numeric/numbers.ts";
import type { Checkpoint } from "../checkpoints/checkpoint.ts";
import type { Edit } from "../edits.ts";
import { inGroups } from "../model/batch.ts";
import {
  BATCH_ROWS,
  type Continuation,
  generate,
  type Preface,
  scoreAnswers,
} from "../model/decoding.ts";
import type { Exchange, Tokenizer } from "../model/tokenizer.ts";
import type { Transformer } from "../model/transformer.ts";
import { CAPACITY, type Entry, readLedger, stacked, writeLedger } from "./ledger.ts";
import { addressWeights, Memory, readRecursively } from "./memory.ts";
import {
  ADDRESS_SIZE,
  ENCODER_FILE,
  LarimarNetwork,
  readEncoder,
  SCOPE,
  SLOTS,
  VALUE_SIZE,
} from "./network.ts";

const CHUNK = 8, LONGEST_PROMPT = 64, MOST_CONTEXT_WORDS = 20_000;

type Fact = Pick<Edit, "prompt" | "answer">;

/** What a prompt finds in the memory. */
export interface Recall {
  /** Its cosine with the nearest thing written, and that thing's prompt. */
  similarity: number;
  nearest?: string;
  /** Only in scope. */
  readout?: Float64Array;
}

export function checkFacts(
  edits: Edit[],
  tokenizer: Tokenizer,
  folder: Folder,
  forget: boolean,
): void {
  const held = new Set(readLedger(folder).map(({ prompt }) => prompt));
  for (const { prompt, answer, place } of edits) {
    if (forget && !held.has(prompt)) {
      throw new InputError(
        `In ${place}, ${quote(prompt)} is not in the memory, so it cannot be forgotten.`,
      );
    }
    const { tokens, answerAt } = tokenizer.exchange(prompt, answer);
    if (!forget) {
      refuseOver(
        tokens.length - answerAt,
        SLOTS,
        `In tokens, the answer in ${place}`,
        "Shorten it.",
      );
    }
    held.add(prompt);
  }
  refuseOver(held.size, CAPACITY, "The number of facts in the memory", "Forget some first.");
}

function sentencesOf(text: string): string[] {
  return [...new Intl.Segmenter("en", { granularity: "sentence" }).segment(text)].flatMap((
    { segment },
  ) => segment.trim() || []);
}

export class Larimar implements Disposable {
  readonly #decoder: Transformer;
  readonly #tokenizer: Tokenizer;
  readonly #algebra: Algebra;
  readonly #network: LarimarNetwork;
  readonly #memory: Memory;
  /** By row of the memory. An entry's address is that row's reference. */
  readonly #entries = new Map<number, Entry>();
  #context?: { rows: Dense; prompts: string[] };

  constructor(
    decoder: Transformer,
    tokenizer: Tokenizer,
    algebra: Algebra,
    checkpoint: Checkpoint,
    folder: Folder,
  ) {
    [this.#decoder, this.#tokenizer, this.#algebra] = [decoder, tokenizer, algebra];
    this.#memory = new Memory(algebra, CAPACITY, VALUE_SIZE);
    this.#update([...readLedger(folder).entries()], 1);
    this.#network = new LarimarNetwork(decoder, readEncoder(folder.get(ENCODER_FILE)!, checkpoint));
  }

  get facts(): Fact[] {
    return [...this.#entries.values()].map(({ prompt, answer }) => ({ prompt, answer }));
  }

  /** Two writes at one address would average, so a fact that is there is forgotten first. */
  async write(facts: Fact[]): Promise<void> {
    const entries = await this.#encodeFacts([
      ...new Map(facts.map((fact) => [fact.prompt, fact])).values(),
    ]);
    this.forget(facts);
    const free = range(0, CAPACITY).filter((row) => !this.#entries.has(row));
    this.#update(entries.map((entry, i) => [free[i], entry]), 1);
  }

  forget(facts: Pick<Fact, "prompt">[]): void {
    const prompts = new Set(facts.map(({ prompt }) => prompt));
    this.#update([...this.#entries].filter(([, { prompt }]) => prompts.has(prompt)), -1);
  }

  saved(): Uint8Array {
    return writeLedger([...this.#entries.values()]);
  }

  /** Takes a text of any length as a passing memory: each start of a sentence, with what follows it. */
  async attendTo(text: string): Promise<void> {
    const sentences = sentencesOf(text).map((sentence) =>
      sentence.replace(/[.!?]$/, "").split(/\s+/)
    );
    refuseOver(
      sentences.flat().length,
      MOST_CONTEXT_WORDS,
      "The number of words in `context`",
      "Send less.",
    );
    const entries = await this.#encodeFacts(
      sentences.flatMap((words) =>
        range(2, Math.max(2, words.length)).map((cut) => ({
          prompt: words.slice(0, cut).slice(-LONGEST_PROMPT).join(" "),
          answer: words.slice(cut, cut + SLOTS).join(" "),
        }))
      ),
    );
    const rows = stacked(
      entries.map(({ address, value }) => Float64Array.of(...address, ...value)),
      ADDRESS_SIZE + VALUE_SIZE,
    );
    this.#context = entries.length > 0
      ? { rows, prompts: entries.map(({ prompt }) => prompt) }
      : undefined;
  }

  /** A prompt of several sentences is judged by the whole or by its last, whichever matches better. */
  async recall(prompts: number[][]): Promise<Recall[]> {
    if (this.#entries.size === 0 && !this.#context) return prompts.map(() => ({ similarity: 0 }));
    const lasts = prompts.map((tokens) =>
      this.#tokenizer.encode(sentencesOf(this.#tokenizer.continuation([], tokens)).at(-1) ?? "")
    );
    const { addresses } = await this.#encode(
      prompts.flatMap((prompt, i) => [{ prompt }, { prompt: lasts[i] }]),
    );
    return prompts.map((_, i) => {
      const found = [2 * i, 2 * i + 1].flatMap((
        row,
      ) => [this.#fromContext(addresses.row(row)), this.#fromMemory(addresses.row(row))]);
      const { read, ...best } = found.reduce((best, each) =>
        each.similarity > best.similarity ? each : best
      );
      return best.similarity >= SCOPE ? { ...best, readout: read?.() } : best;
    });
  }

  async generate(
    prompts: number[][],
    tokens: number,
  ): Promise<(Continuation & { recall: Recall })[]> {
    const recalls = await this.recall(prompts);
    const said = await this.#byScope(
      prompts,
      recalls,
      (own, preface) => generate(this.#decoder, own, { tokens, preface }),
    );
    return said.map((continuation, i) => ({ ...continuation, recall: recalls[i] }));
  }

  async score(exchanges: Exchange[]): Promise<Scores[]> {
    const prompts = exchanges.map(({ tokens, answerAt }) => tokens.slice(0, answerAt));
    return this.#byScope(
      exchanges,
      await this.recall(prompts),
      (own, preface) => scoreAnswers(this.#decoder, own, preface),
    );
  }

  [Symbol.dispose](): void {
    this.#network[Symbol.dispose]();
  }

  async #byScope<Item, Result>(
    items: Item[],
    recalls: Recall[],
    run: (items: Item[], preface?: Preface) => Promise<Result[]>,
  ) {
    const readouts = recalls.map(({ readout }) => readout),
      found = readouts.flatMap((readout) => readout ? [readout] : []);
    const preface = this.#network.preface((tape, sequences) =>
      tape.constant(
        new Float32Array(stacked(sequences.map((i) => found[i]), VALUE_SIZE).data),
        VALUE_SIZE,
      )
    );
    const inside = await run(items.filter((_, i) => readouts[i]), preface),
      outside = await run(items.filter((_, i) => !readouts[i]));
    return readouts.map((readout) => (readout ? inside : outside).shift()!);
  }

  #fromMemory(address: Float64Array): Recall & { read?(): Float64Array } {
    const entries = [...this.#entries],
      cosines = entries.map(([, entry]) => dot(entry.address, address));
    if (entries.length === 0) return { similarity: -1 };
    const similarity = Math.max(...cosines), weights = new Dense(1, CAPACITY);
    const read = () => {
      addressWeights(cosines.map((cosine) => 2 - 2 * cosine)).forEach((weight, i) =>
        weights.data[entries[i][0]] = weight
      );
      return this.#memory.read(weights).data;
    };
    return { similarity, nearest: entries[cosines.indexOf(similarity)][1].prompt, read };
  }

  #fromContext(address: Float64Array): Recall & { read?(): Float64Array } {
    if (!this.#context) return { similarity: -1 };
    const { rows, prompts } = this.#context,
      cosines = prompts.map((_, i) => dot(address, rows.row(i))),
      similarity = Math.max(...cosines);
    const read = () =>
      readRecursively(this.#algebra, rows, new Dense(1, ADDRESS_SIZE, address), CHUNK).data
        .subarray(ADDRESS_SIZE);
    return { similarity, nearest: prompts[cosines.indexOf(similarity)], read };
  }

  #update(rows: [row: number, entry: Entry][], sign: 1 | -1): void {
    if (rows.length === 0) return;
    const weights = new Dense(rows.length, CAPACITY);
    rows.forEach(([row, entry], i) => {
      weights.row(i)[row] = 1;
      if (sign > 0) this.#entries.set(row, entry);
      else this.#entries.delete(row);
    });
    this.#memory.update(weights, stacked(rows.map(([, { value }]) => value), VALUE_SIZE), sign);
  }

  async #encodeFacts(facts: Fact[]): Promise<Entry[]> {
    const { addresses, values } = await this.#encode(facts.map(({ prompt, answer }) => {
      const { tokens, answerAt } = this.#tokenizer.exchange(prompt, answer);
      return { prompt: tokens.slice(0, answerAt), answer: tokens.slice(answerAt) };
    }));
    return facts.map(({ prompt, answer }, i) => ({
      prompt,
      answer,
      address: addresses.row(i),
      value: values.row(i),
    }));
  }

  async #encode(items: { prompt: number[]; answer?: number[] }[]) {
    const addresses = [new Dense(0, ADDRESS_SIZE)], values = [new Dense(0, VALUE_SIZE)];
    const clipped = items.map(({ prompt, answer }) => ({
      prompt: prompt.slice(-LONGEST_PROMPT),
      answer,
    }));
    for (const group of inGroups(clipped, BATCH_ROWS, ({ prompt }) => prompt.length + SLOTS)) {
      using tape = new Tape(this.#decoder.device);
      const found = await this.#network.encode(tape, group);
      addresses.push(Dense.from(await tape.read(found.addresses), ADDRESS_SIZE));
      if (found.values) values.push(Dense.from(await tape.read(found.values), VALUE_SIZE));
    }
    return { addresses: Dense.stack(addresses), values: Dense.stack(values) };
  }
}
