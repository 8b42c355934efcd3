import type { Variable } from "../../learning/device/tape.ts";
import type { Network } from "./design.ts";
import { measureScaling, Scaling, untied } from "./scaling.ts";
import type { Layers } from "../../learning/layers/layers.ts";

/** SiLU about halves the size of what it is given. */
export const SILU_GAIN = 1.7;
const BASELINE = { width: 96, depth: 3 };

/** A plain MLP with `depth` hidden layers. Its features are the first of those. */
export function perceptron(
  layers: Layers,
  x: Variable,
  outputs: number,
  { width, depth }: { width: number; depth: number },
) {
  const features = layers.silu(layers.dense("mlp.0", [x], width));
  let hidden = features;
  for (let layer = 1; layer < depth; layer++) {
    hidden = layers.silu(layers.dense(`mlp.${layer}`, [hidden], width, SILU_GAIN));
  }
  return { outputs: layers.dense("mlp.out", [hidden], outputs, 0.5), features };
}

/** The baseline for rows like these: it standardizes each column, and knows no symmetry. */
export function plainNetwork(
  training: ArrayLike<number>[],
  outputs: number,
): Network<ArrayLike<number>> {
  const { length } = training[0],
    scaling = new Scaling("input", measureScaling("input", training, untied(length)), length);
  return {
    run: (layers, rows) =>
      perceptron(layers, layers.constant(scaling.standardize(rows), length), outputs, BASELINE),
  };
}
