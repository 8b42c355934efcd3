/**
 * Neural functionals (Zhou et al. 2023): layers on another network's weights that commute with
 * reordering its neurons. NP reorders those of every level. HNP leaves the inputs and outputs in
 * place, by folding those axes into the channels, and then the same rule serves.
 */
import type { Variable } from "../../../learning/device/tape.ts";
import type { Layers } from "../../../learning/layers/layers.ts";
import type { Checkpoint } from "./checkpoint.ts";

/** Features with a row for each pair of neurons of two levels, or each neuron of one, or with none, each checkpoint. */
export interface Part {
  levels: [to?: number, from?: number];
  x: Variable;
}

/** The checkpoints must have the same sizes. */
export function partsOf(layers: Layers, checkpoints: Checkpoint[], hiddenOnly: boolean): Part[] {
  const [{ sizes, taps, tensors }] = checkpoints, last = taps.length;
  return tensors.map(({ length }, k) => {
    const level = (k >> 1) + 1, values = new Float32Array(checkpoints.length * length);
    const stays = (own: number) => hiddenOnly && (own === 0 || own === last);
    const levels = (k % 2 ? [level] : [level, level - 1]).filter((own) => !stays(own));
    checkpoints.forEach(({ tensors: { [k]: own } }, i) => {
      if (k % 2 || !stays(level)) return values.set(own, i * length);
      // The outputs move behind the inputs, to be beside the taps.
      const run = taps[level - 1], inputs = sizes[level - 1];
      own.forEach((x, at) =>
        values[
          i * length +
          (Math.floor(at / run) % inputs * sizes[level] + Math.floor(at / run / inputs)) * run +
          at % run
        ] = x
      );
    });
    return {
      levels: levels as Part["levels"],
      x: layers.constant(values, levels.reduce((channels, own) => channels / sizes[own], length)),
    };
  });
}

/** What each neuron sees (its mean incoming and outgoing weights, and its own features), and each part's mean. */
export function summaries(layers: Layers, parts: Part[], sizes: number[]) {
  const byLevel = sizes.map((): Variable[] => []);
  const means = parts.map(({ levels: [to, from], x }) => {
    if (to === undefined) return x;
    if (from !== undefined) {
      byLevel[from].push(layers.sum(layers.mean(x, sizes[to], sizes[from] * x.columns)));
    }
    const own = from === undefined ? x : layers.sum(layers.mean(x, sizes[from]));
    byLevel[to].push(own);
    return layers.sum(layers.mean(own, sizes[to]));
  });
  return { byLevel, means };
}

/** Equation 3: every linear map that commutes with the reordering. Each part keeps its levels, and gets `widthOf` channels. */
export function functionalLayer(
  layers: Layers,
  name: string,
  parts: Part[],
  sizes: number[],
  widthOf: (part: Part) => number,
  { byLevel, means } = summaries(layers, parts, sizes),
): Part[] {
  return parts.map((part, k) => {
    const { levels: [to, from], x } = part,
      width = widthOf(part),
      shared = layers.dense(`${name}.${k}.all`, means, width, 0.5);
    const ofNeurons = (level: number) =>
      byLevel[level].map((own, i) =>
        layers.mix(`${name}.${k}.${level}.${i}`, own, width, 1 / Math.sqrt(byLevel[level].length))
      );
    if (to === undefined) return { ...part, x: shared };
    const rows = layers.sum(layers.spread(shared, sizes[to]), ...ofNeurons(to));
    if (from === undefined) return { ...part, x: rows };
    const columns = layers.sum(...ofNeurons(from));
    return {
      ...part,
      x: layers.sum(
        layers.spread(rows, sizes[from]),
        layers.spread(columns, sizes[to], sizes[from] * width),
        layers.mix(`${name}.${k}.own`, x, width),
      ),
    };
  });
}
