/**
 * How far an example is from the training data: the Mahalanobis distance of its invariant features,
 * as a multiple of the distance that 99% of the known examples are within.
 */
import type { Variable } from "../../learning/device/tape.ts";
import { eigenpairs, OuterSum, tabulate } from "../../numeric/linear_algebra.ts";
import { Tensor } from "../../numeric/tensor.ts";
import type { Layers } from "../../learning/layers/layers.ts";
import type { Stored } from "../../learning/layers/weights.ts";
import { rowsOf } from "./rows.ts";

/** Beyond this, an example gets a warning. */
export const FAR = 1.5;
const USUAL = 0.99;
/** Of the mean variance. Directions that the data never move in count, but not without bound. */
const RIDGE = 1e-2;

/** Its square. */
export function noveltyOf(layers: Layers, features: Variable): Variable {
  const whitened = layers.dense("novelty", [features], features.columns);
  return layers.sum(layers.mean(layers.multiplyAdd(whitened, whitened), features.columns, 1, 1));
}

/** The weights that `noveltyOf` reads. Examples that the network did not train on may lie further out, and then set the scale. */
export function measureNovelty(training: Tensor, validation: Tensor): Stored {
  const [count, width] = training.shape,
    rows = rowsOf(training),
    centre = new Float64Array(width),
    scatter = new OuterSum(width);
  for (const row of rows) row.forEach((x, j) => centre[j] += x / count);
  for (const row of rows) scatter.add(centre.map((mean, j) => row[j] - mean), 1 / count);
  const pairs = eigenpairs(scatter.matrix()),
    ridge = RIDGE * pairs.reduce((sum, { value }) => sum + value, 0) / width || 1;
  const whitening = tabulate(
    width,
    width,
    (j, k) => pairs[k].vector[j] / Math.sqrt(pairs[k].value + ridge),
  );
  const whitened = (row: ArrayLike<number>) =>
    centre.map((_, k) => whitening.reduce((sum, own, j) => sum + own[k] * (row[j] - centre[j]), 0));
  const usual = Math.max(...[rows, rowsOf(validation)].map((own) => {
    const distances = Float64Array.from(
      own,
      (row) => Math.hypot(...whitened(row)) / Math.sqrt(width),
    ).sort();
    return distances[Math.floor(USUAL * (distances.length - 1))];
  })) || 1;
  return new Map([
    [
      "novelty.0",
      new Tensor([width, width], Float32Array.from(whitening.flat(), (x) => x / usual)),
    ],
    [
      "novelty.bias",
      new Tensor(
        [1, width],
        Float32Array.from(whitened(new Float64Array(width)), (x) => x / usual),
      ),
    ],
  ]);
}
