/** Trajectory balance and VarGrad. Paths are constants in both, so they may come from anywhere. */
import { Layers } from "../../learning/layers/layers.ts";
import { Trainee } from "../../learning/layers/trainee.ts";
import { clamp, median, sum } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import type { Points } from "../family.ts";
import { bridged, type Policy, type Walk } from "./policy.ts";

/** Past this many of the batch's typical misses, the loss is linear. */
const HUBER = 4, LOG_Z_RATE = 0.1;
/** A path that ends outside the target's support counts as this far below log Z. */
const LOWEST = -1e3;

export class Balance {
  readonly trainee: Trainee;
  /** One number, which is NaN until the first batch. */
  readonly logZ = Float64Array.of(NaN);

  /** VarGrad takes log Z from each batch, where trajectory balance learns it. */
  constructor(readonly policy: Policy, readonly steps: number, readonly vargrad = false) {
    this.trainee = new Trainee(policy.weights);
  }

  get state() {
    return [this.logZ, ...this.trainee.state];
  }

  /** One update on the mean of (log w - log Z)^2, for the target exp(-energies). Returns that mean. */
  update({ logRatios, reverse }: Walk, energies: Float64Array, rate: number): number {
    const { logZ } = this, logWeights = logRatios.map((ratio, row) => ratio - energies[row]);
    const usable = logWeights.filter(Number.isFinite), count = logWeights.length;
    if (usable.length === 0) return 0;
    if (this.vargrad || Number.isNaN(logZ[0])) logZ[0] = median(usable);
    const typical = median(usable.map((x) => Math.abs(x - logZ[0])));
    const limit = HUBER * Math.max(1, typical);
    const misses = logWeights.map((logWeight) =>
      clamp(Number.isFinite(logWeight) ? logWeight - logZ[0] : LOWEST, -limit, limit)
    );
    const mean = sum(misses) / count;
    const centre = this.vargrad ? mean : 0;
    logZ[0] += this.vargrad ? mean : LOG_Z_RATE * mean;
    reverse(
      misses.map((miss, row) => Number.isFinite(logRatios[row]) ? (centre - miss) / count : 0),
    );
    this.trainee.update(rate);
    return misses.reduce((sum, miss) => sum + (miss - centre) ** 2, 0) / count;
  }

  /** The same, on new paths back from these points. */
  replay({ points, energies }: Points, rate: number, random: Random): number {
    using layers = new Layers(this.policy.weights);
    return this.update(
      this.policy.walk(layers, bridged(points, this.steps, random)),
      energies,
      rate,
    );
  }

  /** log w - log Z, along one path back from each point. */
  surprises({ points, energies }: Points, random: Random): Float64Array {
    using layers = new Layers(this.policy.weights);
    const { logRatios } = this.policy.walk(layers, bridged(points, this.steps, random));
    return logRatios.map((ratio, row) => ratio - energies[row] - this.logZ[0]);
  }
}
