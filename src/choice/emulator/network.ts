/**
 * The emulator's network, for training. It follows Huch and Keane (2026, section 4.3), but learns
 * only what corrected EP leaves out of one alternative's log probability, and so its set is that
 * alternative's rivals:
 *
 * 1. an encoder of each rival, from how hard it binds;
 * 2. a DeepSet over the pairs that each rival is in, from their posterior correlation;
 * 3. an equivariant layer, which gives each rival the mean over all, and a combining layer;
 * 4. a gated sum over rivals, which is zero where no two of them interact, as EP is then exact.
 *
 * A second output predicts the first one's error. kernels/wasm/choice/emulator.ts is the same
 * network for serving, and a test holds the two together.
 */
import * as tf from "@tensorflow/tfjs";
import {
  activate,
  dense,
  type Dual,
  product,
  project,
  scaleRows,
  valueOf,
} from "../../learning/dual.ts";
import { parameterCount, viewsOf } from "../../learning/parameters.ts";
import { sumPairs } from "../../learning/sum_pairs.ts";
import type { Random } from "../../numeric/random.ts";
import type { Examples, Stacked } from "./examples.ts";
import { PARAMETER_SHAPES } from "./model.ts";

type Parameters = Record<string, tf.Tensor>;

/** Outputs of order one make remainders and errors of the usual sizes. */
const REMAINDER_SCALE = 0.02, LOG_ERROR_OFFSET = -6;
const GRADIENT_WEIGHT = 0.3, ERROR_WEIGHT = 0.03;

export function initialParameters(random: Random): Float32Array {
  const flat = new Float32Array(parameterCount(PARAMETER_SHAPES));
  const gains: Record<string, number> = {
    "readout.weight": 0.1,
    "error.weight": 0.1,
    "encoder.weight": 0.3,
  };
  for (const [name, { shape, data }] of viewsOf(PARAMETER_SHAPES, flat)) {
    if (shape.length === 2) {
      data.set(random.normals(data.length, (gains[name] ?? 1) / Math.sqrt(shape[0])));
    }
    // The pairs' cubic activation starts on its slope.
    if (name === "encoder.bias") data.fill(0.35);
  }
  return flat;
}

function constant({ data, shape }: Stacked): Dual {
  return tf.tensor(data, [...shape]);
}

/** For each example: the remainder, with its tangent, and its mean absolute error. */
export function predict(
  parameters: Parameters,
  examples: Examples,
): { remainder: Dual; error: tf.Tensor } {
  const layer = (name: string, x: Dual) =>
    dense(x, parameters[`${name}.weight`], parameters[`${name}.bias`]);
  const rivals = constant(examples.rivals), gates = constant(examples.gates);

  const sums = sumPairs(
    layer("encoder", rivals),
    constant(examples.pairs),
    parameters["pair.weight"],
  );
  const states = tf.concat([rivals, scaleRows(sums, constant(examples.damping))], 3);
  const mean = tf.sum(scaleRows(states, constant(examples.pooling)), 2, true);
  const mixed = activate(tf.add(layer("own", states), layer("pooled", mean)));
  const combined = activate(layer("combiner", mixed));
  const terms = scaleRows(product(layer("readout", combined), sums), gates);
  const remainder = tf.mul(tf.sum(tf.sum(terms, 2), 2), REMAINDER_SCALE);

  const logError = tf.add(
    valueOf(project(combined, parameters["error.weight"])),
    tf.add(parameters["error.bias"], LOG_ERROR_OFFSET),
  );
  const exposure = valueOf(tf.mul(gates, constant(examples.mass)));
  return { remainder, error: tf.sum(tf.mul(exposure, tf.exp(logError)), [1, 2]) };
}

/**
 * The Sobolev loss (Czarnecki et al. 2017): errors in the value and in one directional derivative.
 * Each counts quadratically up to a size that is usual for its K, and linearly beyond. The error
 * output is fitted as the scale of a Laplace distribution.
 */
export function loss(parameters: Parameters, examples: Examples): tf.Scalar {
  const { remainder, error } = predict(parameters, examples);
  const miss = tf.sub(remainder, constant(examples.labels)), count = miss.shape[1]!;
  const usual = 1e-4 * (2 + examples.rivals.shape[2]);
  const robust = tf.sqrt(tf.add(tf.square(tf.mul(miss, 1 / usual)), 1));
  const fit = tf.sum(tf.mul(robust, [[1], [GRADIENT_WEIGHT]]));
  // A copy has no gradient, so the remainder gains nothing by matching its predicted error.
  const size = tf.tensor(miss.dataSync().subarray(0, count).map(Math.abs)),
    scale = tf.add(error, 1e-7);
  const calibration = tf.sum(tf.add(tf.log(scale), tf.div(size, scale)));
  return tf.div(tf.add(fit, tf.mul(calibration, ERROR_WEIGHT)), count);
}
