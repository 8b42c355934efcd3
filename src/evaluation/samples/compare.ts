/** The distances between a pool's samples and its reference. Any thread can compute them alone. */
import { Random } from "../../numeric/random.ts";
import type { Metric } from "../metric.ts";
import {
  clusterCentres,
  histogramDistance,
  massesOf,
  modeCoverage,
  modeError,
  nearestCells,
} from "./cells.ts";
import { lineDistance, neighborDistance, randomDirections, slicedDistance } from "./line.ts";
import { exactDistance, kernelDistance, medianBandwidth, sinkhornDistance } from "./pairwise.ts";
import { type Cells, type Distance, featuresOf, type Pool } from "./pool.ts";
import { measureAll, rowsFrom, setOf } from "./replicates.ts";

/** These take every point, and a second or two. */
export const QUICK = [
  "modeCoverage",
  "modeError",
  "energyW1",
  "energyW2",
  "energyTv",
  "distanceTv",
  "neighborW1",
  "slicedW2",
] as const;
/** These take `points` points of each set. */
export const PAIRWISE = ["w2", "torusW2", "sinkhorn", "mmd"] as const;
export type DistanceName = typeof QUICK[number] | typeof PAIRWISE[number];

const QUICK_EFFORT = { nulls: 32, halves: 12, floors: 8 },
  PAIRWISE_EFFORT = { nulls: 6, halves: 6, floors: 3 };
export const DIRECTIONS = 32;

export interface Comparison {
  pool: Pool;
  names: DistanceName[];
  seed: number;
  points: number;
  bins: number;
  period: number;
  regularization: number;
  bandwidth?: number;
  directions?: Float64Array;
  /** Of the modes, in the space of the features. */
  centres?: Float64Array;
}

export interface Compared {
  metrics: Record<string, Metric>;
  /** The mass of each mode. */
  modes?: { samples: number[]; reference: number[] };
  bandwidth?: number;
}

export function compare(comparison: Comparison): Compared {
  const { pool, names, seed, bins, points } = comparison, features = featuresOf(pool);
  let { bandwidth } = comparison, cells: Cells | undefined;
  const modes = () =>
    cells ??= pool.modes ??
      nearestCells(
        features,
        comparison.centres ?? clusterCentres(pool, features, new Random(seed, 1)),
      );
  const distances: Record<DistanceName, () => Distance> = {
    modeCoverage: () => modeCoverage(modes(), pool),
    modeError: () => modeError(modes()),
    energyW1: () => lineDistance(pool.energies!, 1),
    energyW2: () => lineDistance(pool.energies!, 2),
    energyTv: () => histogramDistance(pool, pool.energies!, bins),
    distanceTv: () => histogramDistance(pool, features.points, bins),
    neighborW1: () => neighborDistance(pool, features),
    slicedW2: () =>
      slicedDistance(
        features,
        comparison.directions ?? randomDirections(DIRECTIONS, features.size, new Random(seed, 2)),
      ),
    w2: () => exactDistance(pool),
    torusW2: () => exactDistance(pool, comparison.period),
    sinkhorn: () => sinkhornDistance(pool, comparison.regularization),
    mmd: () => kernelDistance(features, bandwidth ??= medianBandwidth(pool, features)),
  };
  const among = (kind: readonly DistanceName[]) =>
    kind.filter((name) => names.includes(name)).map((name) => ({
      name,
      distance: distances[name](),
      isShare: name === "modeCoverage",
    }));
  const metrics = Object.fromEntries([
    ...measureAll(pool, among(QUICK), QUICK_EFFORT, new Random(seed, 3)),
    ...measureAll(pool, among(PAIRWISE), { ...PAIRWISE_EFFORT, points }, new Random(seed, 4)),
  ]);
  const { sampleCount, referenceCount } = pool;
  const masses = (
    first: number,
    count: number,
  ) => [...massesOf(cells!, setOf(pool, rowsFrom(first, first + count)))];
  return {
    metrics,
    bandwidth,
    modes: cells &&
      { samples: masses(0, sampleCount), reference: masses(sampleCount, referenceCount) },
  };
}
