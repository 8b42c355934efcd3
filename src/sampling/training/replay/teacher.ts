/** A second sampler, whose target is wherever the student is most wrong (Kim et al. 2025). */
import { Layers } from "../../../learning/layers/layers.ts";
import { Weights } from "../../../learning/layers/weights.ts";
import { Workspace } from "../../../learning/layers/workspace.ts";
import type { Points } from "../../family.ts";
import { freed, recentred, uncentred } from "../../free_centre.ts";
import { Balance } from "../../paths/balance.ts";
import { Policy } from "../../paths/policy.ts";
import { centre, type Space } from "../../targets/target.ts";
import type { Lesson } from "../course.ts";
import { Buffer, rowsIn } from "./buffer.ts";
import type { Replay, Student } from "./mod.ts";

/** The paper's C and alpha, and the epsilon that it leaves open. */
const UNDERSAMPLED = 19, ENERGY_SHARE = 0.5, FLOOR = 1e-2;
/** Its draws are never served, so a rough network will do. */
const SHAPE = { width: 48, depth: 3, knots: 32, langevin: false, learnedVariance: true };
const STEPS = 12, BATCH = 96;
/** One batch in so many is the teacher's own, and the rest are from the buffer. */
const OWN_EVERY = 3;

/** Minus the log of its reward (equations 5 and 6). */
export function teacherEnergy(surprise: number, energy: number): number {
  return ENERGY_SHARE * energy -
    Math.log(FLOOR + (surprise > 0 ? 1 + UNDERSAMPLED : 1) * surprise ** 2);
}

/** `space` is the student's, whose particles may be centred. The teacher's never are. */
export function teacher(
  { target, frame, modules, random }: Lesson,
  space: Space,
  student: Student,
): Replay {
  const { size } = space, weights = new Weights(new Workspace(modules.layers), random);
  const policy = new Policy(weights, SHAPE, size, freed(frame, target));
  const balance = new Balance(policy, STEPS), buffer = new Buffer(size, 2 ** 15);
  const rewarded = ({ energies }: Points, surprises: Float64Array) =>
    energies.map((energy, row) => teacherEnergy(surprises[row], energy));
  const keep = (points: Points, own: Float64Array) => buffer.add(points, own.map((x) => -x));
  return {
    state: [...balance.state, ...buffer.state],
    add: (draws, logZ) => keep(draws, rewarded(draws, draws.logWeights.map((x) => x - logZ))),
    stock(count, rate, random) {
      const stock = buffer.byRank(count, random);
      for (let first = 0; first + BATCH <= count; first += BATCH) {
        const batch = rowsIn(stock, first, BATCH);
        if (first / BATCH % OWN_EVERY) {
          const energies = rewarded(batch, student.surprises(batch, random));
          balance.replay(
            { points: uncentred(space, batch.points, random), energies },
            rate,
            random,
          );
          continue;
        }
        using layers = new Layers(weights);
        const walk = policy.walk(layers, { count: BATCH, steps: STEPS, random });
        const free = policy.weigh(walk);
        batch.energies.set(recentred(space, free).energies);
        centre(space, (batch.points.set(free.points), batch.points));
        const energies = rewarded(batch, student.surprises(batch, random));
        keep(batch, energies);
        // Equal to the batch's own unless the centre is free only here, and then it adds the centre's.
        balance.update(
          walk,
          energies.map((x, row) => x + free.energies[row] - batch.energies[row]),
          rate,
        );
      }
      return stock;
    },
  };
}
