/** Scorers of other networks, from their weights alone. */
import { InputError } from "../../../input_error.ts";
import { Random } from "../../../numeric/random.ts";
import type { CheckpointArchitecture } from "../card.ts";
import { type Design, readEach } from "../design.ts";
import { perceptron } from "../perceptron.ts";
import type { Stored } from "../../../learning/layers/weights.ts";
import { Scaling } from "../scaling.ts";
import { type Checkpoint, readCheckpoint } from "./checkpoint.ts";
import { functionalLayer, partsOf, summaries } from "./functional.ts";
import { probed } from "./probes.ts";

const HEAD = { width: 64, depth: 2 };

/** What all of a scorer's checkpoints must share. Hidden widths are free. */
export function outlineOf(
  { sizes, taps }: Pick<Checkpoint, "sizes" | "taps">,
  hiddenOnly: boolean,
): string {
  const ends = hiddenOnly ? `, ${sizes[0]} inputs and ${sizes.at(-1)} outputs` : "";
  return `${taps.length} layers${
    taps.some((count) => count > 1) ? ` with ${taps.join(", ")} taps` : ""
  }${ends}`;
}

export function checkOutline(
  checkpoint: Checkpoint,
  outline: string,
  hiddenOnly: boolean,
): Checkpoint {
  const own = outlineOf(checkpoint, hiddenOnly);
  if (own === outline) return checkpoint;
  throw new InputError(`The checkpoint has ${own}, but the scorer is for ${outline}.`);
}

function reordered(checkpoint: Checkpoint, random: Random, hiddenOnly: boolean): Checkpoint {
  const { sizes, taps } = checkpoint,
    orders = sizes.map((size, level) => {
      const order = new Int32Array(size).map((_, i) => i);
      return hiddenOnly && level % taps.length === 0 ? order : random.shuffle(order);
    });
  const tensors = checkpoint.tensors.map((values, k) => {
    const layer = k >> 1, [from, to] = orders.slice(layer), run = taps[layer];
    return values.map((_, at) =>
      k % 2 ? values[to[at]] : values[
        (to[Math.floor(at / run / from.length)] * from.length +
            from[Math.floor(at / run) % from.length]) * run + at % run
      ]
    );
  });
  return { ...checkpoint, tensors };
}

export function checkpointDesign(
  method: string,
  { taps, smallest, largest, width, depth }: CheckpointArchitecture,
  stored: Stored,
): Design<Checkpoint> {
  const hiddenOnly = method === "nfn-hnp",
    outline = outlineOf({ sizes: smallest, taps }, hiddenOnly),
    scaling = new Scaling("input", stored, 2 * taps.length);
  return {
    group: `reordering ${hiddenOnly ? "hidden" : "all"} neurons`,
    strict: true,
    shapeOf: ({ sizes }) => String(sizes),
    run(layers, checkpoints) {
      const [{ sizes }] = checkpoints,
        scales = layers.constant(
          scaling.standardize(checkpoints.map(({ logScales }) => logScales)),
          scaling.width,
        );
      let parts = [...partsOf(layers, checkpoints, hiddenOnly), { levels: [] as [], x: scales }],
        seen = summaries(layers, parts, sizes);
      const pooled = [scales], [first] = parts;
      for (let layer = 0; layer < depth; layer++) {
        parts = functionalLayer(layers, `${layer}`, parts, sizes, () => width, seen).map((
          part,
        ) => ({ ...part, x: layers.silu(part.x) }));
        seen = summaries(layers, parts, sizes);
        pooled.push(...seen.means);
      }
      const features = layers.sum(
        layers.dense("pooled", pooled, HEAD.width),
        hiddenOnly
          ? layers.mix("answers", probed(layers, checkpoints, first), HEAD.width)
          : undefined,
      );
      return { outputs: perceptron(layers, features, 1, HEAD).outputs, features };
    },
    read: (inputs) =>
      readEach(
        inputs,
        "checkpoints in safetensors",
        (bytes) => checkOutline(readCheckpoint(bytes), outline, hiddenOnly),
      ),
    caveat({ sizes }) {
      if (sizes.every((size, level) => size >= smallest[level] && size <= largest[level])) return;
      const known = smallest.map((least, level) =>
        least < largest[level] ? `${least} to ${largest[level]}` : least
      );
      return {
        code: "unfamiliar_shape",
        message: `A checkpoint has ${sizes.join(", ")} neurons, but the scorer has only seen ${
          known.join(", ")
        }.`,
      };
    },
    move: (checkpoint, trial) => ({
      example: reordered(checkpoint, new Random(trial), hiddenOnly),
    }),
  };
}
