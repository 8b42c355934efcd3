/** Every product of some matrices, if those are few. */
import { type Rows, tabulate } from "../../numeric/linear_algebra.ts";

/** Matrices this close are one element, so that those written in single precision still close. */
const SAME = 1e-5;

export interface Closure {
  /** The identity is first. `inverse` is another element's place. */
  elements: { matrices: Rows[]; inverse: number }[];
  /** The first generator that has no inverse among them, or -1. */
  singular: number;
}

/** Skips zeros, since the large matrices that users send are mostly permutations. */
function product(left: Rows, right: Rows): Rows {
  return left.map((row) => {
    const sum = row.map(() => 0);
    row.forEach((factor, k) => factor && right[k].forEach((x, j) => sum[j] += factor * x));
    return sum;
  });
}

function same(a: Rows[], b: Rows[]): boolean {
  // By the smaller of the two, so that a product that has overflowed matches nothing.
  const near = (x: number, y: number) =>
    Math.abs(x - y) <= SAME * Math.max(1, Math.min(Math.abs(x), Math.abs(y)));
  return a.every((rows, list) =>
    rows.every((row, i) => row.every((x, j) => near(x, b[list][i][j])))
  );
}

/**
 * A breadth-first walk from the identity, or nothing past `most` elements. An element is one matrix
 * from each list, and they are multiplied together, so that the actions stay in step. Inverses
 * retrace the walk, with no division.
 */
export function closure(lists: Rows[][], most: number): Closure | undefined {
  const identity = lists.map(([{ length }]) => tabulate(length, length, (i, j) => +(i === j)));
  const found = [{ matrices: identity, word: [] as number[] }];
  const leadsTo = lists[0].map((): number[] => []);
  for (const { matrices, word } of found) {
    for (const [given, places] of leadsTo.entries()) {
      const next = lists.map((list, i) => product(list[given], matrices[i]));
      const place = found.findIndex((each) => same(each.matrices, next));
      places.push(place < 0 ? found.push({ matrices: next, word: [given, ...word] }) - 1 : place);
      if (found.length > most) return;
    }
  }
  return {
    elements: found.map(({ matrices, word }) => ({
      matrices,
      inverse: word.reduce((place, given) => leadsTo[given].indexOf(place), 0),
    })),
    singular: leadsTo.findIndex((places) => new Set(places).size < found.length),
  };
}
