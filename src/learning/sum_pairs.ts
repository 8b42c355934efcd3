import * as tf from "@tensorflow/tfjs";
import { type Dual, project } from "./dual.ts";
import { runFused } from "./kernels.ts";

/** Values and tangents stay apart here, since stock tfjs is slow at slicing tensors this large. */
function fromStockOperations(ends: Dual, pairs: Dual, weights: tf.Tensor): Dual {
  const [features, channels] = weights.shape;
  const pickCoupling = tf.eye(1 + features, 1),
    padded = tf.concat([tf.zeros([1, channels]), weights]);
  const halves = tf.unstack(pairs),
    [coupling, couplingTangent] = halves.map((half) => project(half, pickCoupling));
  const [x, tangent] = tf.unstack(ends).map((half, i) => {
    const [owner, other] = tf.split(half, 2, 2);
    return tf.add(
      tf.add(project(halves[i], padded), tf.expandDims(owner, 2)),
      tf.expandDims(other, 1),
    );
  });
  const positive = tf.relu(x), squared = tf.square(positive), cubed = tf.mul(squared, positive);
  const change = tf.add(
    tf.mul(cubed, couplingTangent),
    tf.mul(tf.mul(squared, tangent), tf.mul(coupling, 3)),
  );
  return tf.stack([tf.sum(tf.mul(cubed, coupling), 2), tf.sum(change, 2)]);
}

/**
 * A DeepSet over the pairs in each set. Member i gets the sum over j of
 *
 *     coupling[i, j] max(owner[i] + other[j] + features[i, j] weights, 0)^3.
 *
 * `ends` is 2 x sets x d x 2C: each member's `owner` and then its `other`. `pairs` is data, of
 * 2 x sets x d x d x (1 + F): the coupling and then the features.
 */
export function sumPairs(ends: Dual, pairs: Dual, weights: tf.Tensor): Dual {
  return runFused(
    "SumPairs",
    { ends, weights },
    { pairs },
    (dy, saved) => tf.engine().runKernel("SumPairsGradient", { ...saved, dy }),
  ) ??
    fromStockOperations(ends, pairs, weights);
}
