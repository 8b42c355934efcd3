/** Identical particles, with a potential between each pair. */
import { z } from "zod";
import { InputError, quote, refuseOver } from "../../../input_error.ts";
import { Graph, type Node } from "../graph/graph.ts";
import { differentiated } from "../graph/program.ts";
import { guarded } from "../target.ts";
import { nearestName } from "./formula/suggest.ts";
import { parseSource, type Scope, translate } from "./formula/translate.ts";
import { MOST_COORDINATES, type ParticlesRequest, particlesSchema } from "./schema.ts";
import { definitionOf, type Draft, type Opened, sound, type StoredTarget } from "./stored.ts";

const NAMED = new Map(Object.entries<{ formula: string; defaults: Record<string, number> }>({
  "lennard-jones": {
    formula: "s = (distance^2 / r^2)^3; depth * s * (s - 2)",
    defaults: { depth: 1, distance: 1 },
  },
  "double-well": {
    formula: "s = r - distance; linear * s + quadratic * s^2 + quartic * s^4",
    defaults: { linear: 0, quadratic: -4, quartic: 0.9, distance: 4 },
  },
}));

/** A named potential is stored as its formula, and every default as its value. */
export function defineParticles(request: ParticlesRequest): Draft {
  const { count, axes = 3, parameters = {}, trap = 0, temperature = 1 } = request;
  refuseOver(count * axes, MOST_COORDINATES, "The count of coordinates", "Use fewer particles.");
  const name = nearestName(request.potential.trim(), NAMED.keys());
  const { formula = request.potential, defaults } = NAMED.get(name ?? "") ?? {};
  const stray = Object.keys(parameters).find((key) =>
    key === "r" || defaults && !Object.hasOwn(defaults, key)
  );
  if (stray !== undefined) {
    const reason = defaults
      ? `those of ${name} are ${Object.keys(defaults).join(", ")}`
      : "that is the distance";
    throw new InputError(`\`parameters\` has ${quote(stray)}, but ${reason}.`);
  }
  const definition = {
    kind: "particles",
    count,
    axes,
    potential: formula,
    parameters: { ...defaults, ...parameters },
    trap,
    temperature,
  };
  return { stored: { definition, arrays: new Map() }, warnings: [] };
}

const definitionSchema = z.object(particlesSchema.required().shape);

export function openParticles(module: WebAssembly.Module, stored: StoredTarget): Opened {
  const { count, axes, potential, parameters, trap, temperature } = definitionOf(
    stored,
    definitionSchema,
  );
  const size = count * axes, source = parseSource("potential", potential);
  sound(size <= MOST_COORDINATES, "count");
  const g = new Graph(module, size, "Use fewer particles, or a shorter potential.");
  const constants = Object.entries(parameters).map((
    [name, x],
  ): [string, Node[]] => [name, [g.constant(x)]]);
  const terms: Node[] = [], squares: Node[] = [];
  for (let a = 0; a < size; a += axes) {
    for (let b = 0; b < a; b += axes) {
      const gaps = Array.from({ length: axes }, (_, i) => g.subtract(a + i, b + i));
      const squared = g.dot(gaps, gaps);
      const scope: Scope = new Map([["r", [g.length(squared)]], ...constants]);
      terms.push(translate(g, source, scope));
      if (trap > 0) squares.push(squared);
    }
  }
  // The sum of squared distances to the centre is that over the pairs, divided by the count.
  const energy = g.add(g.sum(terms), g.times(trap / count / 2, g.sum(squares)));
  const { run, work } = differentiated(g, g.times(1 / temperature, energy));
  return {
    description: `${count} particles in ${axes} dimensions, with a pair potential`,
    size,
    particles: count,
    names: g.inputs.map((i) => `${"xyz"[i % axes]}${Math.floor(i / axes) + 1}`),
    work,
    evaluate: (points) => guarded(run(points), size),
    unguarded: (points) => run(points).energies,
  };
}
