import { Random } from "../numeric/random.ts";
import { scrambledSobol } from "../numeric/sobol.ts";

/** The kernel takes draws in blocks of this many. */
const SMALLEST_NET = 32;
const FEWEST_REPLICATES = 4;

/** GHK's draws: independent randomizations of one Sobol net, whose spread measures the error. */
export interface DrawPlan {
  replicates: number;
  /** A power of two. */
  each: number;
  seed: number;
}

/** The smallest plan of four to seven nets with at least `draws` points in all. */
export function planDraws(draws: number, seed: number): DrawPlan {
  let each = SMALLEST_NET;
  while (draws > (2 * FEWEST_REPLICATES - 1) * each) each *= 2;
  return { replicates: Math.max(FEWEST_REPLICATES, Math.ceil(draws / each)), each, seed };
}

/**
 * Fills `out` with -log u, by dimension, replicate and draw. A dimension's points do not depend on
 * how many dimensions follow, so an unavailable alternative is the same as a deleted one.
 */
export function fillDraws({ replicates, each, seed }: DrawPlan, out: Float64Array): void {
  for (let net = 0; net * each < out.length; net++) {
    const dimension = Math.floor(net / replicates);
    const random = new Random(seed, dimension, net % replicates);
    scrambledSobol(dimension, random, out.subarray(net * each, (net + 1) * each));
  }
  for (let i = 0; i < out.length; i++) out[i] = -Math.log(out[i]);
}
