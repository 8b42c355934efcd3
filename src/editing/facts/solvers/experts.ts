/** MoTE's two metrics, on keys that are every expert's side by side. */
import { type Algebra, Dense, rankFor } from "../../../numeric/algebra.ts";
import { mean } from "../../../numeric/numbers.ts";
import type { Metric } from "./solver.ts";

/** Each expert's keys go through a metric of their own: with null-space projections, Eq. 9. */
export function flatMetric(metrics: Metric[]): Metric {
  return {
    apply: (keys) =>
      Dense.join(keys.split(metrics.length).map((own, expert) => metrics[expert].apply(own))),
  };
}

export interface TuckerSettings {
  /** The share of each unfolding's energy that its factor keeps. The paper states no ranks. */
  energy: number;
  /** Added to the moment before whitening, as a share of its mean eigenvalue. */
  ridge: number;
}

/** U_e, U_out and U_in, a row for each component. */
export type TuckerFactors = [experts: Dense, outputs: Dense, inputs: Dense];

/** From the experts' stacked down-projections, and the moment of all their keys (section 3.3). */
export function tuckerFactors(
  algebra: Algebra,
  weights: Dense[],
  moment: Dense,
  { energy, ridge }: TuckerSettings,
): TuckerFactors {
  const leading = (gram: Dense) => {
    const { values, vectors } = algebra.eigen(gram);
    return vectors.firstRows(energy < 1 ? rankFor(values, energy) : values.length);
  };
  const root = algebra.cholesky(moment.plusIdentity(ridge * mean(moment.diagonal())));
  const whitened = weights.map((own) => algebra.times(own, root)), tall = Dense.stack(whitened);
  const byExpert = new Dense(weights.length, tall.data.length / weights.length, tall.data),
    wide = Dense.join(whitened);
  const inputs = algebra.divide(root, leading(algebra.outer(tall, tall)).transposed(), true)
    .transposed();
  return [leading(algebra.inner(byExpert, byExpert)), leading(algebra.inner(wide, wide)), inputs];
}

/** The dot product of two keys under it is that of their features in the core (Eq. 12-13). */
export function tuckerMetric(
  algebra: Algebra,
  [experts, outputs, inputs]: TuckerFactors,
  projection: Metric,
): Metric {
  const mixing = algebra.outer(experts, experts), count = mixing.rows;
  return {
    apply(keys) {
      const features = Dense.stack(
        projection.apply(keys).split(count).map((own) => algebra.inner(own, inputs)),
      );
      const mixed = algebra.times(
        mixing,
        new Dense(count, features.data.length / count, features.data),
      );
      const parts = Array.from(
        { length: count },
        (_, expert) => algebra.times(new Dense(keys.rows, inputs.rows, mixed.row(expert)), inputs),
      );
      return projection.apply(Dense.join(parts));
    },
    restrict: (residuals) => algebra.times(algebra.inner(residuals, outputs), outputs),
  };
}
