/** The inputs of down-projections: at the edits' own tokens, and over ordinary text. */
import { product } from "../../learning/device/operations.ts";
import { Tape, type Variable } from "../../learning/device/tape.ts";
import { Dense } from "../../numeric/algebra.ts";
import { range } from "../../numeric/numbers.ts";
import { keyWidth } from "../model/architecture.ts";
import { type Batch, inGroups, pack } from "../model/batch.ts";
import { BATCH_ROWS } from "../model/decoding.ts";
import type { ExpertKeys, Transformer } from "../model/transformer.ts";

/** Reads some texts again and again, while layers from `bottom` up are changed, each after it is read. */
export class KeyReader implements Disposable {
  readonly #kept: Tape;
  readonly #groups: { batch: Batch; lasts: number[]; below?: Variable; reached?: Variable }[];
  /** The layer that each group's `reached` is the input of. */
  #reached = Infinity;

  constructor(
    readonly model: Transformer,
    readonly texts: number[][],
    readonly bottom: number,
  ) {
    this.#kept = new Tape(model.device);
    this.#groups = inGroups(texts, BATCH_ROWS, ({ length }) => length).map((group) => {
      const batch = pack(this.#kept, model.architecture, group.map((tokens) => ({ tokens })));
      return {
        batch,
        lasts: group.map(({ length }, i) => batch.starts[i] + length - 1),
      };
    });
  }

  /**
   * At each text's last token: the state after layer `top`, and the key of `layer`. With experts, a
   * key is all of theirs side by side, each times its gate, so that the layer is one linear map of it.
   */
  async read(layer: number, top = layer): Promise<{ keys: Dense; states: Dense }> {
    const { model, bottom } = this, { hidden, width } = model.architecture;
    const keys = new Dense(this.texts.length, keyWidth(model.architecture)),
      states: Dense[] = [];
    const resumes = layer >= this.#reached;
    let first = 0;
    for (const group of this.#groups) {
      using tape = new Tape(model.device), taken = new Tape(model.device);
      const { batch, lasts } = group,
        found: (Pick<ExpertKeys, "expert" | "keys"> & { texts: number[] })[] = [];
      const onKeys = ({ layer: own, expert, keys, rows, gates }: ExpertKeys) => {
        if (own !== layer) return;
        const places = lasts.map((row) => rows?.indexOf(row) ?? row),
          texts = range(0, lasts.length).filter((i) => places[i] >= 0);
        if (texts.length === 0) return;
        found.push({
          expert,
          texts,
          keys: taken.takeRows(tape.multiplyAdd(keys, gates), texts.map((i) => places[i])),
        });
      };
      group.below ??= await this.#kept.tidy(() => model.run(this.#kept, batch, { to: bottom }));
      const entering = await model.run(tape, batch, {
        from: resumes ? this.#reached : bottom,
        to: layer,
      }, resumes ? group.reached : group.below);
      group.reached ??= this.#kept.zeros(entering.rows, entering.columns);
      if (entering !== group.reached) {
        tape.placeRows(group.reached, entering, range(0, entering.rows));
      }
      const result = await model.run(tape, batch, { from: layer, to: top + 1, onKeys }, entering);
      states.push(Dense.from(await tape.read(tape.takeRows(result, lasts)), width));
      for (const part of found) {
        const values = await taken.read(part.keys);
        part.texts.forEach((text, i) =>
          keys.row(first + text).set(
            values.subarray(i * hidden, (i + 1) * hidden),
            part.expert * hidden,
          )
        );
      }
      first += lasts.length;
    }
    this.#reached = layer;
    return { keys, states: Dense.stack(states) };
  }

  [Symbol.dispose](): void {
    this.#kept[Symbol.dispose]();
  }
}

export interface KeyStatistics {
  /** By expert: the mean of k k' over the tokens that it was given. It is not centred, as edit keys are not. */
  moments: Dense[];
  counts: number[];
}

/** For each of `layers`, which are in order. */
export async function keyStatistics(
  model: Transformer,
  texts: number[][],
  layers: number[],
  report: (done: number) => void,
): Promise<KeyStatistics[]> {
  const { device, architecture } = model,
    { hidden, routing } = architecture,
    experts = range(0, routing?.experts ?? 1);
  using kept = new Tape(device);
  const tallies = new Map(
    layers.map((
      layer,
    ) => [layer, experts.map(() => ({ sum: kept.zeros(hidden, hidden), count: 0 }))]),
  );
  const onKeys = ({ layer, expert, keys }: ExpertKeys) => {
    const tally = tallies.get(layer)?.[expert];
    if (!tally) return;
    product(device, tally.sum.value, keys.value, keys.value, { transposeA: true, add: true });
    tally.count += keys.rows;
  };
  let done = 0;
  for (const group of inGroups(texts, BATCH_ROWS, ({ length }) => length)) {
    using tape = new Tape(device);
    const states = await model.run(
      tape,
      pack(tape, architecture, group.map((tokens) => ({ tokens }))),
      { to: layers.at(-1)! + 1, onKeys },
    );
    // Waits for the device, so that progress is real and its queue stays short.
    await tape.read(tape.takeRows(states, [0]));
    report(done += group.length);
  }
  const statistics: KeyStatistics[] = [];
  for (const own of tallies.values()) {
    const moments: Dense[] = [];
    for (const { sum, count } of own) {
      moments.push(Dense.from(await kept.read(sum), hidden).map((x) => x / Math.max(1, count)));
    }
    statistics.push({ moments, counts: own.map(({ count }) => count) });
  }
  return statistics;
}
