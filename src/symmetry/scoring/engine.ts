/** Finds a scorer by its name, and runs a request's examples through it in chunks. */
import { InputError, quote, refuseOver, within } from "../../input_error.ts";
import { checkedCard, type ModelStore } from "../../model_store.ts";
import { sizeOf, Tensor } from "../../numeric/tensor.ts";
import { type Pool, runInOrder } from "../../pool.ts";
import {
  blueprintSchema,
  FORMAT_VERSION,
  recordSchema,
  SCORER_KIND,
  type ScorerCard,
} from "./card.ts";
import { ChunkScorer, type ScoreChunk, type ScoredChunk, type StoredScorer } from "./chunk.ts";
import type { Inputs } from "./design.ts";

/** In nanoseconds, as the pool counts work: of a chunk, of a multiply-add, and of decoding a file's byte. */
const CHUNK_WORK = 3e7, MULTIPLY_ADD = 0.06, BYTE = 200;

export interface ScoringHost {
  /** layers.wasm */
  module: WebAssembly.Module;
  models: ModelStore;
  limits: { replyValues: number; work: number; pixels: number; unpackedBytes: number };
  pool?: Pool<ScoreChunk, ScoredChunk>;
}

export interface ServedScorer {
  card: ScorerCard;
  stored: StoredScorer;
}

export function countOf(inputs: Inputs): number {
  return Array.isArray(inputs) ? inputs.length : inputs.shape[0];
}

/** A copy, so that no more than this goes to another thread. */
function sliceOf(inputs: Inputs, first: number, end: number): Inputs {
  if (Array.isArray(inputs)) {
    return inputs.slice(first, end).map(({ name, bytes }) => ({ name, bytes: bytes.slice() }));
  }
  const width = sizeOf(inputs.shape.slice(1)), data = inputs.data.slice(first * width, end * width);
  return new Tensor([Math.min(end, inputs.shape[0]) - first, width], data);
}

export class ScoringEngine {
  readonly here = new ChunkScorer();
  readonly #served = new Map<string, ServedScorer>();

  constructor(readonly host: ScoringHost) {}

  async scorer(name: string): Promise<ServedScorer> {
    const { models, module } = this.host;
    if (!this.#served.has(name)) {
      const cards = await models.cards(),
        known = [...cards].filter(([, { kind }]) => kind === SCORER_KIND).map(([own]) => own);
      if (!known.includes(name)) {
        throw new InputError(
          `\`model\` is ${quote(name)}, but no scorer has that name. There are ${
            known.slice(0, 50).join(", ")
          }.`,
        );
      }
      const blueprint = checkedCard(name, cards.get(name)!, FORMAT_VERSION, blueprintSchema);
      const card = {
        ...blueprint,
        ...checkedCard(name, cards.get(name)!, FORMAT_VERSION, recordSchema),
      };
      const stored = {
        id: crypto.randomUUID(),
        module,
        blueprint,
        weights: await models.weights(name),
      };
      await within(`the model ${quote(name)}`, () => this.here.open(stored));
      this.#served.set(name, { card, stored });
    }
    return this.#served.get(name)!;
  }

  /** `take` gets each chunk in order, with the place of its first example. */
  run(
    { card, stored }: ServedScorer,
    inputs: Inputs,
    embed: boolean,
    take: (chunk: ScoredChunk, first: number) => void,
    signal?: AbortSignal,
  ): Promise<void> {
    const { limits, pool } = this.host, count = countOf(inputs);
    const bytes = Array.isArray(inputs)
      ? inputs.reduce((sum, { bytes }) => sum + bytes.length, 0)
      : 0;
    const whole = count * card.multiplyAdds * MULTIPLY_ADD + bytes * BYTE,
      rows = Math.min(count, Math.ceil(CHUNK_WORK * count / whole));
    refuseOver(
      count,
      Math.floor(count * limits.work / whole),
      "For examples of this size, their number",
      "Send fewer at once.",
    );
    const make = (k: number): ScoreChunk => ({
      model: stored,
      inputs: sliceOf(inputs, k * rows, (k + 1) * rows),
      pixels: limits.pixels,
      embed,
      probe: k === 0,
    });
    return runInOrder<ScoreChunk, ScoredChunk>(
      {
        count: Math.ceil(count / rows),
        work: whole * rows / count,
        make,
        compute: (chunk) => this.here.compute(chunk),
        take: (chunk, k) => take(chunk, k * rows),
      },
      // A small file can hold a large image.
      whole > CHUNK_WORK || bytes > 0 ? pool : undefined,
      signal,
    );
  }
}
