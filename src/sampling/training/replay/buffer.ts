import type { Random } from "../../../numeric/random.ts";
import { pickRows } from "../../../numeric/tensor.ts";
import type { Points } from "../../family.ts";
import { systematicResample } from "../../weights/resample.ts";

const MOST_POINTS = 2 ** 17, MOST_VALUES = 2 ** 21;
/** By rank, a point's chance is in proportion to 1 / (rank + this share of the points). */
const RANK_OFFSET = 0.01;

export function rowsIn({ points, energies }: Points, first: number, count: number): Points {
  const size = points.length / energies.length;
  return {
    points: points.subarray(first * size, (first + count) * size),
    energies: energies.subarray(first, first + count),
  };
}

export function picked(
  { points, energies }: Record<keyof Points, Float32Array | Float64Array>,
  picks: Int32Array,
): Points {
  return {
    points: pickRows(points, points.length / energies.length, picks),
    energies: pickRows(energies, 1, picks),
  };
}

/** The latest points, each with a priority. Those outside the target's support are left out. */
export class Buffer {
  readonly points: Float64Array;
  readonly energies: Float64Array;
  readonly #priorities: Float64Array;
  readonly #added = new Float64Array(1);

  constructor(readonly size: number, most = MOST_POINTS) {
    const capacity = Math.min(most, Math.floor(MOST_VALUES / size));
    this.points = new Float64Array(capacity * size);
    this.energies = new Float64Array(capacity);
    this.#priorities = new Float64Array(capacity);
  }

  get state(): Float64Array[] {
    return [this.#added, this.points, this.energies, this.#priorities];
  }

  get priorities(): Float64Array {
    return this.#priorities.subarray(0, this.#added[0]);
  }

  add(
    { points, energies }: Points,
    priorities: Float64Array = energies.map((energy) => -energy),
  ): void {
    const { size } = this;
    energies.forEach((energy, row) => {
      if (!Number.isFinite(energy + priorities[row])) return;
      const at = this.#added[0]++ % this.energies.length;
      this.points.set(points.subarray(row * size, (row + 1) * size), at * size);
      this.energies[at] = energy;
      this.#priorities[at] = priorities[row];
    });
  }

  evenly(count: number, random: Random): Points {
    const { length } = this.priorities;
    return picked(this, new Int32Array(count).map(() => random.integer(length)));
  }

  /** In a random order. */
  byWeight(logWeights: Float64Array, count: number, random: Random): Points {
    return picked(this, random.shuffle(systematicResample(logWeights, count, random)));
  }

  /** The highest priorities are the likeliest. */
  byRank(count: number, random: Random): Points {
    const { priorities } = this, { length } = priorities, sorted = priorities.toSorted();
    const logWeights = priorities.map((priority) => {
      let below = 0;
      for (let step = 2 ** (31 - Math.clz32(length)); step >= 1; step /= 2) {
        if (sorted[below + step] <= priority) below += step;
      }
      return -Math.log(length * (1 + RANK_OFFSET) - 1 - below);
    });
    return this.byWeight(logWeights, count, random);
  }
}
