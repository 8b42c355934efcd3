/** The benchmark targets. */
import { InputError, quote } from "../../input_error.ts";
import { energyFunction, type Formula } from "./kernel.ts";
import { fortyMeans, gridMeans, mixture } from "./mixtures.ts";
import { guarded, type Target } from "./target.ts";
import { wells } from "./wells.ts";

export type Definition = Omit<Target, "name" | "evaluate"> & { formula: Formula };

const DEFINITIONS = new Map(Object.entries<() => Definition>({
  gmm25: () => mixture(gridMeans(), Math.sqrt(0.3), 8),
  gmm40: () => mixture(fortyMeans(), Math.log1p(Math.E), 25),
  funnel10: () => ({
    description: "Neal's funnel: one coordinate is the log variance of the other nine",
    size: 10,
    spread: 5,
    work: 40,
    logZ: 0,
    formula: { form: "funnel", constants: [9] },
    draw(count, random) {
      const points = random.normals(10 * count);
      for (let i = 0; i < points.length; i++) {
        points[i] *= i % 10 ? Math.exp(points[i - i % 10] / 2) : 3;
      }
      return points;
    },
  }),
  manywell5: () => wells("Five double wells, with 32 equal modes", 5, [[16, 0, -8, 1]]),
  manywell32: () =>
    wells("Sixteen tilted double wells, each beside a normal", 32, [
      [0, -0.5, -6, 1],
      [0, 0, 0.5, 0],
    ]),
  dw4: () => ({
    description: "Four particles in the plane, with a double well between each pair",
    size: 8,
    particles: 4,
    spread: 2.2,
    work: 60,
    // By quadrature over the five coordinates that position and orientation leave.
    logZ: 29.6672322,
    formula: { form: "doubleWellPairs", constants: [2, 0, 4, -4, 0.9] },
  }),
  lj13: () => ({
    description: "Thirteen Lennard-Jones particles in a harmonic trap",
    size: 39,
    particles: 13,
    spread: 1,
    work: 600,
    formula: { form: "lennardJones", constants: [3, 1, 2] },
  }),
}));

export const TARGET_NAMES = [...DEFINITIONS.keys()];

/** `module` is kernels/wasm/energy.wasm. */
export function namedTarget(module: WebAssembly.Module, name: string): Target {
  const define = DEFINITIONS.get(name);
  if (!define) {
    throw new InputError(
      `There is no target ${quote(name)}. There are ${TARGET_NAMES.join(", ")}.`,
    );
  }
  const { formula, ...target } = define();
  const energy = energyFunction(module, target.size, formula);
  return { name, ...target, evaluate: (points) => guarded(energy(points), target.size) };
}
