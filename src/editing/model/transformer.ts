/** One decoder for every family. It runs on a tape, so any pass can be differentiated. */
import { InputError } from "../../input_error.ts";
import { type Device, upload } from "../../learning/device/device.ts";
import { type Tape, Variable } from "../../learning/device/tape.ts";
import { type Checkpoint, transposed } from "../checkpoints/checkpoint.ts";
import type { Architecture } from "./architecture.ts";
import type { Batch } from "./batch.ts";
import { type Block, type FeedForward, type Layout, layoutOf, type Place } from "./layout.ts";
import { route } from "./routing.ts";

export interface Part {
  module: string;
  weight: Variable;
  bias?: Variable;
}

/** A layer's keys and values, in the key rows of the batches that share it. */
export type LayerCache = [keys: Variable, values: Variable];

/** The input of one expert's down-projection, at the rows that it was given. */
export interface ExpertKeys {
  layer: number;
  expert: number;
  keys: Variable;
  /** Both are absent in a dense block, which takes every row whole. */
  rows?: number[];
  gates?: Variable;
}

export interface Pass {
  /** The layers to run. By default all. */
  from?: number;
  to?: number;
  /** By layer. The pass adds its own keys and values. */
  cache?: LayerCache[];
  onKeys?(found: ExpertKeys): void;
  onRouter?(scores: Variable): Promise<unknown>;
}

export class Transformer implements Disposable {
  readonly architecture: Architecture;
  readonly parts: Layout<Part>;
  /** By their stored names. */
  readonly parameters: [name: string, parameter: Variable][] = [];
  /** Replaces what each feed-forward block gives. */
  editor?: (tape: Tape, layer: number, output: Variable) => Promise<Variable>;

  constructor(
    readonly device: Device,
    { architecture, weights }: Pick<Checkpoint, "architecture" | "weights">,
  ) {
    this.architecture = architecture;
    const load = (place: Place, suffix: "weight" | "bias") => {
      const name = `${place.module}.${suffix}`, stored = weights.get(name);
      if (!stored) return;
      let values = stored.read(), sum = 0;
      for (let i = 0; i < values.length; i++) sum += values[i];
      if (!Number.isFinite(sum)) {
        throw new InputError(`The tensor ${name} has entries that are not finite.`);
      }
      const [rows, columns] = suffix === "weight"
        ? place.shape
        : [1, place.shape[place.kind === "gains" ? 1 : 0]];
      if (place.transposed && suffix === "weight") values = transposed(values, columns);
      const first = (place.third ?? 0) * rows * columns;
      const parameter = new Variable(
        upload(device, values.subarray(first, first + rows * columns), columns),
      );
      this.parameters.push([name, parameter]);
      return parameter;
    };
    this.parts = layoutOf(
      architecture,
      (place) => ({
        module: place.module,
        weight: load(place, "weight")!,
        bias: load(place, "bias"),
      }),
    );
  }

  /** An empty cache for `batch`, and for any other whose sequences have the same room. */
  newCache(tape: Tape, { pattern }: Batch, layers = this.architecture.layers): LayerCache[] {
    const zeros = () =>
      tape.zeros(pattern.readers.rows, this.architecture.keyHeads * pattern.headSize);
    return Array.from({ length: layers }, () => [zeros(), zeros()]);
  }

  embed(tape: Tape, { tokens, positions }: Batch): Variable {
    const { embeddings, positions: table } = this.parts;
    return tape.add(
      tape.takeRows(embeddings.weight, tokens),
      table && tape.takeRows(table.weight, positions),
    );
  }

  /** The residual stream after the pass's layers. Only a pass that starts late needs `states`. */
  async run(
    tape: Tape,
    batch: Batch,
    pass: Pass = {},
    states = this.embed(tape, batch),
  ): Promise<Variable> {
    const { from = 0, to = this.architecture.layers } = pass;
    for (let layer = from; layer < to; layer++) {
      states = await tape.tidy(async () => {
        const block = this.parts.blocks[layer];
        const mixed = tape.add(
          states,
          this.#attend(tape, block, states, batch, pass.cache?.[layer]),
        );
        const output = await this.#feedForward(
          tape,
          layer,
          this.#norm(tape, block.feedForwardNorm, mixed),
          pass,
        );
        return tape.add(mixed, await this.editor?.(tape, layer, output) ?? output);
      });
    }
    return states;
  }

  /** The last layer's states at some rows, normalized. */
  features(tape: Tape, states: Variable, rows: readonly number[]): Variable {
    return this.#norm(tape, this.parts.finalNorm, tape.takeRows(states, rows));
  }

  logits(tape: Tape, states: Variable, rows: readonly number[]): Variable {
    return linear(
      tape,
      this.parts.head ?? this.parts.embeddings,
      this.features(tape, states, rows),
    );
  }

  [Symbol.dispose](): void {
    for (const [, { value }] of this.parameters.splice(0)) this.device.free(value);
  }

  #norm(tape: Tape, { weight, bias }: Part, x: Variable): Variable {
    return tape.multiplyAdd(tape.normalize(x, this.architecture.normalization), weight, bias);
  }

  #attend(
    tape: Tape,
    block: Block<Part>,
    states: Variable,
    batch: Batch,
    cache?: LayerCache,
  ): Variable {
    const { pattern, turns, slots } = batch, x = this.#norm(tape, block.attentionNorm, states);
    const placed = (projection: Part, norm?: Part) => {
      let y = linear(tape, projection, x);
      if (norm) {
        y = tape.reshape(this.#norm(tape, norm, tape.reshape(y, pattern.headSize)), y.columns);
      }
      return turns ? tape.rotate(y, turns) : y;
    };
    const own = [placed(block.key, block.keyNorm), linear(tape, block.value, x)];
    const [keys, values] = own.map((rows, i) =>
      cache ? tape.placeRows(cache[i], rows, slots) : rows
    );
    return linear(
      tape,
      block.output,
      tape.attend(placed(block.query, block.queryNorm), keys, values, pattern),
    );
  }

  #keys(tape: Tape, { gate, up }: FeedForward<Part>, x: Variable): Variable {
    const activated = tape.activate(linear(tape, gate ?? up, x), this.architecture.activation);
    return gate ? tape.multiplyAdd(activated, linear(tape, up, x)) : activated;
  }

  async #feedForward(
    tape: Tape,
    layer: number,
    x: Variable,
    { onKeys, onRouter }: Pass,
  ): Promise<Variable> {
    const { router, experts } = this.parts.blocks[layer], { routing } = this.architecture;
    if (!router || !routing) {
      const keys = this.#keys(tape, experts[0], x);
      onKeys?.({ layer, expert: 0, keys });
      return linear(tape, experts[0].down, keys);
    }
    const scores = linear(tape, router, x),
      routes = await route(tape, scores, routing.active, routing.renormalize);
    await onRouter?.(scores);
    const allGates = tape.reshape(routes.gates, 1);
    return routes.chosenBy.reduce((sum, rows, expert) => {
      if (rows.length === 0) return sum;
      const keys = this.#keys(tape, experts[expert], tape.takeRows(x, rows));
      const gates = tape.takeRows(allGates, rows.map((row) => row * routing.experts + expert));
      onKeys?.({ layer, expert, keys, rows, gates });
      return tape.placeRows(
        sum,
        tape.multiplyAdd(linear(tape, experts[expert].down, keys), gates),
        rows,
        true,
      );
    }, tape.zeros(x.rows, x.columns));
  }
}

function linear(tape: Tape, { weight, bias }: Part, x: Variable): Variable {
  return tape.add(tape.product(x, weight), bias);
}
