/**
 * JCGEL: convolutions that are equivariant to the square's poses and to turns of hue together. A
 * pixel has a channel for each hue and pose. One small filter is copied into a large one, moved by
 * each element, and that runs as an ordinary convolution. With one hue and pose it is a plain CNN.
 */
import type { Variable } from "../../../learning/device/tape.ts";
import type { Network } from "../design.ts";
import { BlockMap } from "../../../learning/layers/block_map.ts";
import type { Layers } from "../../../learning/layers/layers.ts";
import { SILU_GAIN } from "../perceptron.ts";
import { halving, patches, poseBetween, posed } from "./pixels.ts";

const EMBEDDING = 32, SMALLEST_SIDE = 7, MOST_GROWTH = 2;
const NORMALIZATION = { centred: true, epsilon: 0.1 };

export interface ImageShape {
  size: number;
  hues: number;
  poses: number;
  width: number;
  depth: number;
  classes: number;
  /** Learns a gain for each pose, and so gives up exact invariance to those (equation 17). */
  soft: boolean;
}

/** Turns red, green and blue about the grey axis. A third of a turn takes red to green. */
export function hueEntry(turns: number, to: number, from: number): number {
  const entry = (1 + 2 * Math.cos(2 * Math.PI * (turns - (to - from) / 3))) / 3;
  return Math.abs(entry) < 1e-12 ? 0 : entry;
}

export function jcgel(
  { size, hues, poses, width, depth, classes, soft }: ImageShape,
): Network<Float32Array> {
  const order = hues * poses,
    elements = Array.from(
      { length: order },
      (_, k) => ({ hue: Math.floor(k / poses), pose: k % poses }),
    );
  const between = elements.map((a) =>
    elements.map((b) => (b.hue - a.hue + hues) % hues * poses + poseBetween(a.pose, b.pose))
  );

  /** The large filter has a row for each tap and input, and a block of columns for each element. `sources` gives an input's rows in the small one. */
  function copying(
    taps: number,
    inputs: number,
    sources: (element: number, input: number) => [number, number][],
  ): BlockMap {
    const entries: [number, number, number][] = [];
    elements.forEach(({ pose }, element) => {
      for (let tap = 0; tap < taps ** 2; tap++) {
        for (let input = 0, row = posed(pose, tap, taps) * inputs; input < inputs; input++, row++) {
          for (const [source, factor] of sources(element, input)) {
            entries.push([row * order + element, tap * inputs + source, factor]);
          }
        }
      }
    });
    return BlockMap.linear(taps ** 2 * inputs * order, taps ** 2 * inputs, entries);
  }
  // Equation 6.
  const lifting = copying(
    4,
    3,
    (element, colour) =>
      [0, 1, 2].map((own) => [own, hueEntry(elements[element].hue / hues, colour, own)]),
  );
  // Equation 8. Equation 16 would see only the sum over poses.
  const grouping = (taps: number, channels: number) =>
    copying(
      taps,
      order * channels,
      (
        element,
        input,
      ) => [[between[element][Math.floor(input / channels)] * channels + input % channels, 1]],
    );

  // An even filter with a stride of 2 is exact on an even side, where an odd one is not.
  const stages = [{
    windows: patches(size, 4, 2),
    filter: lifting,
    taps: 4,
    channels: width,
    side: size / 2,
    pooling: undefined as BlockMap | undefined,
  }];
  while (stages.length <= depth) {
    const last = stages.at(-1)!,
      halves = stages.length > 1 && last.side % 2 === 0 &&
        last.side / 2 >= Math.min(SMALLEST_SIDE, size / 4);
    const side = halves ? last.side / 2 : last.side,
      channels = halves ? Math.min(2 * last.channels, MOST_GROWTH * width) : last.channels;
    stages.push({
      windows: patches(side, 3, 1),
      filter: grouping(3, last.channels),
      taps: 3,
      channels,
      side,
      pooling: halves ? halving(last.side) : undefined,
    });
  }
  const last = stages.at(-1)!, embedding = grouping(1, last.channels);

  function mixed(
    layers: Layers,
    name: string,
    x: Variable,
    filter: BlockMap,
    channels: number,
  ): Variable {
    const { weights } = layers, columns = order * channels;
    let large = layers.sum(
      layers.map(
        filter,
        [weights.get(name, x.columns, channels, SILU_GAIN / Math.sqrt(x.columns))],
        channels,
        columns,
      ),
    );
    if (soft) {
      const gains = layers.scale(layers.softmax(weights.get(`${name}.poses`, 1, poses, 0)), poses);
      const byPose = layers.sum(layers.spread(gains, channels, 1, poses * channels));
      large = layers.multiplyAdd(
        large,
        layers.sum(layers.spread(byPose, hues, poses * channels, columns)),
      );
    }
    const bias = layers.sum(
      layers.spread(weights.get(`${name}.bias`, 1, channels, 0), order, channels, columns),
    );
    return layers.sum(layers.spread(bias, x.rows), layers.times(x, large));
  }

  return {
    run(layers, images) {
      const pixels = new Float32Array(images.length * size * size * 3);
      images.forEach((image, i) => pixels.set(image, i * image.length));
      let x = layers.constant(pixels, 3);
      for (const [k, { windows, filter, taps, channels, pooling }] of stages.entries()) {
        if (pooling) x = layers.sum(layers.map(pooling, [x]));
        x = mixed(
          layers,
          `${k}`,
          layers.sum(layers.map(windows, [x], x.columns, taps ** 2 * x.columns)),
          filter,
          channels,
        );
        // Statistics are shared over hue and pose, but not over a batch, so an answer never depends on its neighbours.
        x = layers.silu(layers.normalize(x, NORMALIZATION));
      }
      const pooled = layers.normalize(layers.sum(layers.mean(x, last.side ** 2)), NORMALIZATION);
      const features = layers.sum(
        layers.mean(
          layers.silu(mixed(layers, "embedding", pooled, embedding, EMBEDDING)),
          order,
          EMBEDDING,
          EMBEDDING,
        ),
      );
      return {
        outputs: layers.dense("out", [features], classes),
        features,
      };
    },
  };
}
