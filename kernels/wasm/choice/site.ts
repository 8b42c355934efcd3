// What EP records of each variable.

/** A site as of its last update. */
@unmanaged
export class Site {
  mean: v128;
  variance: v128;
  /** The variance as a fraction of the cavity's. */
  kept: v128;
  /** The slope of the log site at the mean. */
  pull: v128;
  precision: v128;
}

/** One look at a variable: its marginal now, its cavity, and that cavity truncated. */
@unmanaged
export class Visit {
  drift: v128;
  varianceDrift: v128;
  mean: v128;
  variance: v128;
  pull: v128;
  cavityVariance: v128;
  cavityDeviation: v128;
  /** The cavity's mean, in its deviations. */
  score: v128;
  meanChange: v128;
}
