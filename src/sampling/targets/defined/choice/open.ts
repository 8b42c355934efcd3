import type { Solver } from "../../../../choice/kernel.ts";
import type { SamplingModules } from "../../../modules.ts";
import { Graph, type Node } from "../../graph/graph.ts";
import { gradientOf } from "../../graph/gradient.ts";
import { compile, differentiated } from "../../graph/program.ts";
import { type Energies, guarded } from "../../target.ts";
import { normal } from "../formula/densities.ts";
import { MOST_COORDINATES } from "../schema.ts";
import { definitionOf, type Opened, sound, type StoredTarget } from "../stored.ts";
import { choiceLikelihood } from "./likelihood.ts";
import {
  type ChoiceDefinition,
  definitionSchema,
  parameterCount,
  Parameters,
} from "./parameters.ts";

const REMEDY = "Use fewer alternatives, or a simpler `covariance`.";

/** Each row of `left`, followed by the same row of `right`. */
function joined(left: Float64Array, right: Float64Array, rows: number): Float64Array {
  const both = new Float64Array(left.length + right.length),
    a = left.length / rows,
    b = right.length / rows;
  for (let row = 0; row < rows; row++) {
    both.set(left.subarray(row * a, (row + 1) * a), row * (a + b));
    both.set(right.subarray(row * b, (row + 1) * b), row * (a + b) + a);
  }
  return both;
}

/** The energy in the sampler's coordinates or in the user's, from the likelihood in the natural parameters. */
function posterior(module: WebAssembly.Module, definition: ChoiceDefinition, fromUser: boolean) {
  const size = parameterCount(definition);
  const forward = new Parameters(new Graph(module, size, REMEDY), definition, fromUser);
  const toNatural = compile(forward.g, [forward.g.zero, ...forward.natural]);
  // The likelihood's gradient is a further input, which makes the chain rule a gradient too.
  const g = new Graph(module, size + forward.natural.length, REMEDY);
  const { coordinates, priors, logRates, natural } = new Parameters(g, definition, fromUser);
  const logs = priors.map(({ mean, sd }, i) =>
    normal(g, coordinates[i], g.constant(mean), g.constant(sd))
  );
  const prior = g.subtract(fromUser ? g.sum(logRates) : g.zero, g.sum(logs));
  const slopes = gradientOf(g, g.add(prior, g.dot(g.inputs.slice(size), natural)));
  const back = compile(g, [prior, ...slopes.slice(0, size)]);
  return (points: Float64Array, likelihood: (naturals: Float64Array) => Energies) => {
    const { energies, gradients } = likelihood(toNatural.run(points).gradients);
    const found = back.run(joined(points, gradients, energies.length));
    energies.forEach((energy, row) => found.energies[row] += energy);
    return guarded(found, size);
  };
}

export interface OpenedChoice extends Opened {
  priorMeans: Float64Array;
  /** With another way of solving the probabilities. */
  evaluateBy(points: Float64Array, solver: Solver): Energies;
}

export function openChoice(
  modules: Pick<SamplingModules, "choice" | "energy">,
  stored: StoredTarget,
): OpenedChoice {
  const definition = definitionOf(stored, definitionSchema), { alternatives, base } = definition;
  const size = parameterCount(definition);
  sound(
    size <= MOST_COORDINATES && alternatives.filter((name) => name === base).length === 1,
    "definition",
  );
  const { evaluate: likelihood, work } = choiceLikelihood(modules.choice, stored, definition);
  const [own, users] = [false, true].map((fromUser) =>
    posterior(modules.energy, definition, fromUser)
  );
  const [forward, backward] = [false, true].map((fromUser) =>
    new Parameters(new Graph(modules.energy, size, REMEDY), definition, fromUser)
  );
  const map = ({ g }: Parameters, outputs: Node[]) => {
    const { run } = compile(g, [g.zero, ...outputs]);
    return (points: Float64Array) => run(points).gradients.map((x) => Number.isFinite(x) ? x : NaN);
  };
  return {
    description: `The posterior of a multinomial probit among ${alternatives.length} alternatives`,
    size,
    names: forward.names,
    work,
    priorMeans: Float64Array.from(forward.priors, ({ mean }) => mean),
    evaluate: (points) => own(points, likelihood),
    evaluateBy: (points, solver) => own(points, (naturals) => likelihood(naturals, solver)),
    chart: {
      size,
      toUser: map(forward, forward.reported),
      fromUser: map(backward, backward.coordinates),
      evaluate: (points) => users(points, likelihood),
      logJacobians: differentiated(forward.g, forward.g.sum(forward.logRates)).run,
    },
  };
}
