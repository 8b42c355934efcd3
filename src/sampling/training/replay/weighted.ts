/** Replays the student's own draws by their tempered importance weights, over the whole buffer. It needs no gradient. */
import { temperedToKeep } from "../../weights/resample.ts";
import { Buffer } from "./buffer.ts";
import type { Replay } from "./mod.ts";

/** Of the buffer's effective sample size. */
const KEPT = 0.05;

export function weightedReplay(size: number): Replay {
  const buffer = new Buffer(size, 2 ** 16);
  return {
    state: buffer.state,
    add: (draws) => buffer.add(draws, draws.logWeights),
    stock: (count, _, random) =>
      buffer.byWeight(temperedToKeep(buffer.priorities, KEPT), count, random),
  };
}
