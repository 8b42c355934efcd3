/** Langevin chains from the best points visited, whose states are replayed (Sendera et al. 2024, appendix E). */
import { median } from "../../../numeric/numbers.ts";
import type { Space, Target } from "../../targets/target.ts";
import { advance, startChains } from "../chains.ts";
import { Buffer } from "./buffer.ts";
import type { Replay } from "./mod.ts";

const CHAINS = 128, MOVES = 64, KEPT_EVERY = 8, FIRST_STEP = 0.05;

export function localSearch(space: Space, evaluate: Target["evaluate"]): Replay {
  const visited = new Buffer(space.size, 2 ** 15), improved = new Buffer(space.size);
  const step = Float64Array.of(FIRST_STEP);
  return {
    state: [step, ...visited.state, ...improved.state],
    add: (draws) => visited.add(draws),
    stock(count, _, random) {
      const chains = startChains(evaluate, visited.byRank(CHAINS, random).points, step[0]);
      for (let move = 1; move <= MOVES; move++) {
        advance(space, evaluate, chains, { leaps: 1 }, random);
        if (move > MOVES / 2 && move % KEPT_EVERY === 0) improved.add(chains);
      }
      step[0] = median(chains.steps);
      // Chains have already found their level. Ranking them again would replay only the modes' centres.
      return improved.evenly(count, random);
    },
  };
}
