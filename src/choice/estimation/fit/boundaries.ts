/** How a variance or a covariance matrix shows that it is at the edge of its range. */
import { listed } from "../../../formats/names.ts";
import { correlationsOf, eigenpairs, type Rows } from "../../../numeric/linear_algebra.ts";
import type { Boundary } from "./parameters.ts";

/** A share of variance below this is on the boundary. */
export const VANISHED = 1e-3;

export function vanished(names: string[], variances: number[], scale: number): Boundary[] {
  return names.filter((_, i) => variances[i] < VANISHED * scale).map((zero) => ({
    sentence: `${zero} is at zero.`,
    zero,
  }));
}

/** Names the variables in each direction that has no variance left. */
export function singular(names: string[], matrix: Rows, what: string, floor = 0): Boundary[] {
  return eigenpairs(correlationsOf(matrix)).filter(({ value }) => value < VANISHED + floor).map(
    ({ vector }) => {
      const involved = listed(names.filter((_, i) => Math.abs(vector[i]) > 0.1));
      return { sentence: `The covariance of the ${what} is singular in ${involved}.` };
    },
  );
}
