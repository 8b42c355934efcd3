/** Tempered SMC on the energy alone, from a normal that is wide enough for every mode. */
import type { Random } from "../numeric/random.ts";
import { anneal, type Annealed, type Annealing } from "./anneal.ts";
import { drawNoise, type Target } from "./targets/target.ts";
import { normalTransport, roundFrame } from "./transport.ts";

export function temper(
  target: Target,
  count: number,
  annealing: Annealing,
  random: Random,
): Annealed {
  const transport = normalTransport(target, roundFrame(target.size, target.spread));
  return anneal(target, transport, drawNoise(target, count, random), annealing, random);
}
