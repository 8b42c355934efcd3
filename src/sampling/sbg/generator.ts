/** Sequential Boltzmann Generators: an invertible flow, and annealing from its density to the target. */
import { InputError } from "../../input_error.ts";
import { storedArray, Weights } from "../../learning/layers/weights.ts";
import { Workspace } from "../../learning/layers/workspace.ts";
import { sum } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { anneal, type Annealing, type Stage } from "../anneal.ts";
import { bySegment, type Family, placed, SEGMENT, type Weighted } from "../family.ts";
import { fromFrame } from "../frame.ts";
import { freed, recentred } from "../free_centre.ts";
import { centre, drawNoise, noiseLogDensity, type Target } from "../targets/target.ts";
import type { Transport } from "../transport.ts";
import {
  Autoregression,
  autoregressionSchema,
  type AutoregressionShape,
} from "./autoregression.ts";

/** Gradients in each move: with the flow's, and without. */
const LEAPS = 3, BLIND_LEAPS = 16;

/**
 * Anneals in the frame itself, where the flow's density is a tilt on the normal's. Particles have a
 * cheap energy, and a flow that is little better than that normal. Their leaps are therefore blind to
 * the tilt, and only Metropolis' test sees it, which keeps them exact.
 */
export function annealingFrom(
  flow: Autoregression,
  { size, particles }: Target,
  evaluate: Target["evaluate"],
): { transport: Transport } & Pick<Annealing, "leaps" | "between"> {
  const blind: Transport = (points) => {
    const { energies, gradients } = evaluate(points);
    for (let i = 0; i < points.length; i++) gradients[i] = points[i] - gradients[i];
    return { samples: points, logWeights: energies, gradients };
  };
  const transport: Transport = (points) => {
    const { logWeights: energies, gradients } = blind(points, true);
    const tiltGradients = particles ? undefined : new Float64Array(points.length);
    const logDensities = flow.logDensities(points, tiltGradients);
    for (let i = 0; tiltGradients && i < points.length; i++) {
      gradients![i] -= tiltGradients[i] += points[i];
    }
    return {
      samples: points.slice(),
      logWeights: weighed(energies, logDensities),
      gradients,
      tilts: logDensities.map((own, row) => own - noiseLogDensity({ size }, points, row)),
      tiltGradients,
    };
  };
  return particles
    ? { transport, leaps: BLIND_LEAPS, between: blind }
    : { transport, leaps: LEAPS };
}

export function weighed(energies: Float64Array, logDensities: Float64Array): Float64Array {
  return energies.map((energy, row) =>
    -energy - logDensities[row] < Infinity ? -energy - logDensities[row] : -Infinity
  );
}

/** A pilot's powers and steps, in turn, spread over another number of stages. */
function planOf(pilot: ArrayLike<number>, stages: number): Stage[] {
  return Array.from({ length: stages }, (_, k) => {
    const place = (k + 1) / stages * pilot.length / 2, cell = Math.ceil(place) - 1;
    const [from, to] = [pilot[2 * cell - 2] ?? 0, pilot[2 * cell]];
    return { power: to - (cell + 1 - place) * (to - from), step: pilot[2 * cell + 1] };
  });
}

export const generators: Family<AutoregressionShape> = {
  architecture: autoregressionSchema,
  refines: "alone",
  work({ size, work, particles }, { width, depth, components }, steps) {
    const outputs = 3 * sum(components);
    const pass = (width * (size + (depth - 1) * width) + outputs * (width + size)) / 15 +
      20 * outputs;
    const stage = particles ? pass + BLIND_LEAPS * (work + 25 * size) : LEAPS * (2 * pass + work);
    return 3 * pass + work + (steps > 1 ? steps - 2 / 3 : 0) * stage;
  },
  open(modules, model, { steps }) {
    const { target, frame, architecture, tensors } = model, { size } = target;
    const { components } = architecture,
      outputs = 3 * sum(components);
    const pilot = storedArray(tensors, "annealing", 2 * (tensors.get("annealing")?.shape[0] || 1));
    const rises = pilot.every((x, at) => x > (at % 2 ? 0 : pilot[at - 2] ?? 0) && x <= 1);
    if (components.length !== size || !rises || pilot.at(-2) !== 1) {
      throw new InputError("It needs a mixture for each coordinate, and powers that rise to 1.");
    }
    const flow = new Autoregression(
      new Weights(new Workspace(modules.layers), tensors),
      architecture,
      Float64Array.from(storedArray(tensors, "anchors", outputs)),
    );
    const evaluate = freed(frame, target);
    const { transport, ...mover } = annealingFrom(flow, target, evaluate);
    const start = (random: Random) => flow.fromNoise(drawNoise({ size }, SEGMENT, random));
    const segment = (random: Random): Weighted => {
      const { points, logDensities } = start(random);
      if (steps === 1) {
        const { energies } = evaluate(points);
        return { points, energies, logWeights: weighed(energies, logDensities) };
      }
      const annealing = { ...mover, moves: 1, plan: planOf(pilot, steps), independent: true };
      const { samples, logWeights } = anneal({ size }, transport, points, annealing, random);
      return { points: samples, energies: evaluate(samples).energies, logWeights };
    };
    return {
      draw: (count, streams) =>
        placed(model, recentred(target, bySegment(count, streams, segment))),
      refine(count, streams, annealing, random) {
        const stages = planOf(pilot, annealing.stages as number).map(({ power }) => power);
        const { points } = bySegment(count, streams, start);
        const found = anneal(
          { size },
          transport,
          points,
          { ...annealing, ...mover, stages },
          random,
        );
        return { ...found, samples: centre(target, fromFrame(frame, found.samples)) };
      },
    };
  },
};
