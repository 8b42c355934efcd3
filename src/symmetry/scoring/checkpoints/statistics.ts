/** The baseline of Unterthiner et al. (2020): each tensor's mean, spread and quartiles, into an MLP. */
import { mean, quantile } from "../../../numeric/numbers.ts";
import type { Network } from "../design.ts";
import { plainNetwork } from "../perceptron.ts";
import type { Checkpoint } from "./checkpoint.ts";

const QUANTILES = [0, 0.25, 0.5, 0.75, 1];

export function statisticsNetwork(training: Checkpoint[]): Network<Checkpoint> {
  const known = new WeakMap<Checkpoint, number[]>();
  const statisticsOf = (checkpoint: Checkpoint) => {
    if (!known.has(checkpoint)) {
      known.set(
        checkpoint,
        checkpoint.tensors.flatMap((values, k) => {
          const sorted = values.toSorted();
          // Relative to the tensor's scale and compressed, which suits an MLP far better than their raw sizes do.
          return [
            checkpoint.logScales[k],
            mean(values),
            ...QUANTILES.map((share) => Math.asinh(quantile(sorted, share))),
          ];
        }).concat(checkpoint.sizes.map(Math.log)),
      );
    }
    return known.get(checkpoint)!;
  };
  const plain = plainNetwork(training.map(statisticsOf), 1);
  return {
    run(layers, checkpoints) {
      const { outputs, features } = plain.run(layers, checkpoints.map(statisticsOf));
      return { outputs, features };
    },
  };
}
