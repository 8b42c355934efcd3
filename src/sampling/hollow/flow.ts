/** Carries noise along the hollow field by Runge-Kutta steps, with its log density. */
import { InputError } from "../../input_error.ts";
import { Weights } from "../../learning/layers/weights.ts";
import { Workspace } from "../../learning/layers/workspace.ts";
import type { Random } from "../../numeric/random.ts";
import { bySegment, type Family, placed, SEGMENT } from "../family.ts";
import { equalSteps } from "../flow/architecture.ts";
import { seenFrom } from "../frame.ts";
import { drawNoise, noiseLogDensity } from "../targets/target.ts";
import { HollowField, hollowSchema, type HollowShape } from "./field.ts";

/** Of the classical method: where each slope is taken, and its share. */
const STAGES = [[0, 1 / 6], [0.5, 1 / 3], [0.5, 1 / 3], [1, 1 / 6]];
/** Points move in blocks of about this many edges, whose features stay in the cache. */
const BLOCK_EDGES = 400;

const SWITCHING = {
  code: "approximate_weights",
  message:
    "The field jumps where a particle's neighbours change, and the weights leave those jumps out.",
};

/** In place. Returns the log of each point's change of volume. */
function integrate(field: HollowField, points: Float64Array, steps: number): Float64Array {
  const logVolumes = new Float64Array(points.length / field.space.size);
  for (const { from, to } of equalSteps(steps)) {
    const start = points.slice();
    let slopes = new Float64Array(points.length);
    for (const [offset, share] of STAGES) {
      const time = from + offset * (to - from), here = start.map((x, i) => x + offset * slopes[i]);
      // The field is by progress, whose rate is this.
      const span = 2 * (1 - time) * (to - from);
      if (span === 0) continue;
      const { velocities, divergences } = field.flow(here, time);
      slopes = velocities.map((velocity) => span * velocity);
      slopes.forEach((slope, i) => points[i] += share * slope);
      divergences.forEach((divergence, row) => logVolumes[row] += share * span * divergence);
    }
  }
  return logVolumes;
}

export const hollowFlows: Family<HollowShape> = {
  architecture: hollowSchema,
  inexact: true,
  work: ({ particles = 1, work }, { width, depth, neighbours }, steps) =>
    work + 4 * steps * particles * neighbours * (depth + 2) * width * (width + 32) / 3,
  caveats: ({ target: { particles = 1 }, architecture: { neighbours } }) =>
    neighbours < particles - 1 ? [SWITCHING] : [],
  open(modules, model, { steps }) {
    const { target, frame, architecture, tensors } = model, { size, particles } = target;
    if (!particles) throw new InputError("HollowFlow needs a target of particles.");
    const field = new HollowField(
      new Weights(new Workspace(modules.layers), tensors),
      architecture,
      target,
    );
    const { evaluate } = seenFrom(frame, target);
    const block = Math.ceil(BLOCK_EDGES / particles / architecture.neighbours);
    const segment = (random: Random) => {
      const points = drawNoise(target, SEGMENT, random), logWeights = new Float64Array(SEGMENT);
      for (let first = 0; first < SEGMENT; first += block) {
        const own = points.subarray(first * size, (first + block) * size), noise = own.slice();
        integrate(field, own, steps).forEach((logVolume, row) =>
          logWeights[first + row] = logVolume - noiseLogDensity(target, noise, row)
        );
      }
      const { energies } = evaluate(points);
      return { points, energies, logWeights: logWeights.map((own, row) => own - energies[row]) };
    };
    return { draw: (count, streams) => placed(model, bySegment(count, streams, segment)) };
  },
};
