/** Tempered SMC on the energy alone, by default from a normal that is wide enough for every mode. */
import type { Random } from "../numeric/random.ts";
import { anneal, type Annealed, type Annealing } from "./anneal.ts";
import { roundFrame } from "./frame.ts";
import { drawNoise, type Target } from "./targets/target.ts";
import { normalTransport } from "./transport.ts";

export function temper(
  target: Target,
  count: number,
  annealing: Annealing,
  random: Random,
  frame = roundFrame(target.size, target.spread),
): Annealed {
  const transport = normalTransport(target, frame);
  return anneal(target, transport, drawNoise(target, count, random), annealing, random);
}
