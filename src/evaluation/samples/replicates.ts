/**
 * The noise of a distance, by halving. Split the samples A and the reference B at random. The
 * distances of A1 from B1 and of A2 from B2 are independent, and their gap gives the standard error.
 * If A is right, A1 + B1 against A2 + B2 has the noise of A against B, however the weights vary with
 * the points; for equal sets without weights it is a permutation test.
 */
import { mean } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { meanOf, type Metric, metric, tailChance } from "../metric.ts";
import type { Distance, Pool } from "./pool.ts";

export interface Measure {
  name: string;
  distance: Distance;
  /** A share, better when higher, with no floor and no test. */
  isShare?: boolean;
}

export interface Effort {
  nulls: number;
  halves: number;
  floors: number;
  /** The most points of a set. With this, a floor's sets never share a point. */
  points?: number;
}

export function rowsFrom(first: number, end: number): Int32Array {
  return new Int32Array(end - first).map((_, k) => first + k);
}

/** A weighting of the pool. `factors` multiply the rows' own weights, in turn. */
export function setOf({ weights }: Pool, rows: Int32Array, factors?: Float64Array): Float64Array {
  const set = new Float64Array(weights.length);
  let total = 0;
  for (let k = 0; k < rows.length; k++) {
    const weight = weights[rows[k]] * (factors ? factors[k] : 1);
    set[rows[k]] += weight;
    total += weight;
  }
  for (let row = 0; row < set.length; row++) set[row] /= total;
  return set;
}

function halve(pool: Pool, rows: Int32Array, random: Random): Float64Array[] {
  const { groups } = pool, sides = new Int8Array(groups.length).fill(-1);
  let turn = 0;
  for (const row of random.shuffle(rows.slice())) {
    if (sides[groups[row]] < 0) sides[groups[row]] = turn++ % 2;
  }
  // One group cannot be split, and stands for both halves.
  return [0, 1].map((side) =>
    setOf(pool, turn < 2 ? rows : rows.filter((row) => sides[groups[row]] === side))
  );
}

/** Two sets of true points, the first with the samples' weights. */
function truePair(
  pool: Pool,
  factors: Float64Array,
  otherCount: number,
  disjoint: boolean,
  random: Random,
) {
  const rows = random.shuffle(rowsFrom(pool.sampleCount, pool.weights.length)),
    wanted = factors.length + otherCount;
  const picks = disjoint || wanted <= rows.length
    ? rows.subarray(0, wanted)
    : new Int32Array(wanted).map(() => rows[random.integer(rows.length)]);
  const count = Math.max(1, Math.floor(factors.length * picks.length / wanted));
  return {
    count,
    sets: [setOf(pool, picks.subarray(0, count), factors), setOf(pool, picks.subarray(count))],
  };
}

export function measureAll(
  pool: Pool,
  measures: Measure[],
  effort: Effort,
  random: Random,
): [string, Metric][] {
  if (measures.length === 0) return [];
  const { sampleCount, referenceCount } = pool, { points } = effort;
  const [own, reference] = [
    rowsFrom(0, sampleCount),
    rowsFrom(sampleCount, sampleCount + referenceCount),
  ]
    .map((rows) => random.shuffle(rows).subarray(0, points));
  const between = ([first, second]: Float64Array[]) =>
    measures.map(({ distance }) => distance(first, second));
  const values = between([setOf(pool, own), setOf(pool, reference)]);

  // In many dimensions a pairwise distance hardly varies, so only an exact null will do.
  const even = (rows: Int32Array) =>
    rows.every((row) => pool.weights[row] === pool.weights[rows[0]]);
  const alone = (rows: Int32Array) =>
    new Set(rows.map((row) => pool.groups[row])).size === rows.length;
  const testable = !points ||
    (own.length === reference.length &&
      [own, reference].every((rows) => even(rows) && alone(rows)));
  const nulls: number[][] = [], gaps: number[][] = [];
  for (let turn = 0; turn < effort.nulls; turn++) {
    const halves = halve(pool, own, random), others = halve(pool, reference, random);
    if (testable) {
      nulls.push(
        between(halves.map((half, side) => half.map((x, row) => (x + others[side][row]) / 2))),
      );
    }
    if (turn >= effort.halves) continue;
    const [first, second] = [0, 1].map((side) => between([halves[side], others[side]]));
    gaps.push(first.map((value, k) => value - second[k]));
  }
  const factors = Float64Array.from(own, (row) => pool.weights[row]);
  let floorPoints = own.length;
  const floors = Array.from({ length: effort.floors }, () => {
    const { count, sets } = truePair(pool, factors, reference.length, !!points, random);
    floorPoints = count;
    return between(sets);
  });

  return measures.map(({ name, isShare }, k) => {
    const standardError = Math.sqrt(mean(gaps.map((gap) => gap[k] ** 2))) / 2,
      degrees = gaps.length;
    if (isShare) {
      return [name, metric(values[k], standardError, { better: "higher", range: [0, 1], degrees })];
    }
    // Near the floor the halves' errors fold together and their gap is too small.
    const spread = (testable ? nulls : floors).map((each) => each[k]);
    const least = meanOf(Float64Array.from(spread)).standardError * Math.sqrt(spread.length);
    return [name, {
      ...metric(values[k], Math.max(standardError, least), { degrees }),
      floor: mean(floors.map((floor) => floor[k])),
      floorPoints: floorPoints < own.length ? floorPoints : undefined,
      pValue: testable ? tailChance(values[k], nulls.map((each) => each[k])) : undefined,
    }];
  });
}
