/** The inputs of down-projections: at the edits' own tokens, and over ordinary text. */
import { product } from "../../learning/device/operations.ts";
import { Tape } from "../../learning/device/tape.ts";
import { Dense } from "../../numeric/algebra.ts";
import { inGroups, pack, range } from "../model/batch.ts";
import { BATCH_ROWS } from "../model/decoding.ts";
import type { ExpertKeys, Transformer } from "../model/transformer.ts";

/**
 * At each text's last token: the state after layer `top`, and the key of `layer`. With experts, a
 * key is all of theirs side by side, each times its gate, so that the layer is one linear map of it.
 */
export async function keysAndStates(
  model: Transformer,
  texts: number[][],
  layer: number,
  top: number,
) {
  const { architecture } = model, { hidden, width, routing } = architecture;
  const keys = new Dense(texts.length, hidden * (routing?.experts ?? 1)), states: Dense[] = [];
  let first = 0;
  for (const group of inGroups(texts, BATCH_ROWS, ({ length }) => length)) {
    using tape = new Tape(model.device), kept = new Tape(model.device);
    const batch = pack(tape, architecture, group.map((tokens) => ({ tokens }))),
      lasts = group.map(({ length }, i) => batch.starts[i] + length - 1);
    const found: (Pick<ExpertKeys, "expert" | "keys"> & { texts: number[] })[] = [];
    const onKeys = ({ layer: own, expert, keys, rows, gates }: ExpertKeys) => {
      const places = lasts.map((row) => rows?.indexOf(row) ?? row),
        texts = range(0, group.length).filter((i) => places[i] >= 0);
      if (own !== layer || texts.length === 0) return;
      found.push({
        expert,
        texts,
        keys: kept.takeRows(tape.multiplyAdd(keys, gates), texts.map((i) => places[i])),
      });
    };
    const result = await model.run(tape, batch, { to: top + 1, onKeys });
    states.push(Dense.from(await tape.read(tape.takeRows(result, lasts)), width));
    for (const part of found) {
      const values = await kept.read(part.keys);
      part.texts.forEach((text, i) =>
        keys.row(first + text).set(
          values.subarray(i * hidden, (i + 1) * hidden),
          part.expert * hidden,
        )
      );
    }
    first += group.length;
  }
  return { keys, states: Dense.stack(states) };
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
