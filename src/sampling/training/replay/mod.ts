/** Where a sampler gets points that it would not draw itself. Any source can teach any student. */
import type { Random } from "../../../numeric/random.ts";
import type { NumberArray } from "../../../numeric/tensor.ts";
import type { Points, Weighted } from "../../family.ts";
import type { Space, Target } from "../../targets/target.ts";
import type { Lesson } from "../course.ts";
import { picked } from "./buffer.ts";
import { localSearch } from "./local_search.ts";
import { teacher } from "./teacher.ts";
import { weightedReplay } from "./weighted.ts";

export interface Student {
  /** log w - log Z at these points, which is high where the student draws too little. */
  surprises(points: Points, random: Random): Float64Array;
}

export interface Replay {
  state: NumberArray[];
  /** Takes the student's own draws. */
  add(draws: Weighted, logZ: number): void;
  /** Points for the next round, in a random order. `rate` is the student's learning rate. */
  stock(count: number, rate: number, random: Random): Points;
}

/** One replayed point in so many is a known one, so that no mode which was found is ever lost. */
const KNOWN_EVERY = 4;

export function replayFor(
  lesson: Lesson,
  space: Space,
  evaluate: Target["evaluate"],
  student: Student,
): Replay | undefined {
  const { known, settings: { replay: name } } = lesson, { size } = space;
  const source = name === "local-search"
    ? localSearch(space, evaluate)
    : name === "weighted"
    ? weightedReplay(size)
    : name === "teacher"
    ? teacher(lesson, space, student)
    : undefined;
  if (!source || !known) return source;
  const pool = { points: known, energies: evaluate(known).energies };
  return {
    ...source,
    stock(count, rate, random) {
      const stock = source.stock(count, rate, random);
      for (let row = 0; row < count; row += KNOWN_EVERY) {
        const { points, energies } = picked(
          pool,
          Int32Array.of(random.integer(known.length / size)),
        );
        stock.points.set(points, row * size);
        stock.energies.set(energies, row);
      }
      return stock;
    },
  };
}
