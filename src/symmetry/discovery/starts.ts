/** Where fits start. Evidence from different local optima is hard to compare, so most start from another fit. */
import type { Dense } from "../../numeric/algebra.ts";
import type { Random } from "../../numeric/random.ts";
import { type Fit, jacobianOf, type Model, type Problem, spansOf, weightsOf } from "./fit.ts";
import type { Path } from "./paths.ts";

/** Low enough that the first steps fit the data, and do not shrink the network to nothing. */
const FIRST_NOISE = 0.01;

/** On one path in each layer. */
export function randomStart({ network }: Problem, paths: Path[], random: Random): Model {
  const { layers } = network.design;
  const parts = paths.map((path) => {
    const deviation = Math.min(1, Math.sqrt(layers[path.layer].sums / path.count)) *
      (path.layer === layers.length - 1 ? 0.1 : 0.5);
    return { path, parameters: random.normals(path.count, deviation), precision: 1 };
  });
  return { parts, noise: FIRST_NOISE };
}

/** For each path, the mean square that standard normal parameters would add to a prediction. */
function reachOf(jacobian: Dense, paths: Path[]): number[] {
  return spansOf(paths).map(([start, end]) => {
    let sum = 0;
    for (let row = 0; row < jacobian.rows; row++) {
      for (let j = start; j < end; j++) sum += jacobian.data[row * jacobian.columns + j] ** 2;
    }
    return sum / jacobian.rows;
  });
}

/** The same function with more paths, whose priors let each explain a little of what is left. */
export function widened(problem: Problem, from: Fit, paths: Path[]): Model {
  const added = paths.filter((path) => !from.parts.some((part) => part.path === path));
  const reach = reachOf(jacobianOf(problem, weightsOf(problem.network, from), added), added);
  const parts = added.map((path, i) => ({
    path,
    parameters: new Float64Array(path.count),
    precision: Math.max(1, 10 * reach[i] / from.noise),
  }));
  return { parts: [...from.parts, ...parts], noise: from.noise };
}

/** The nearest weights on one path in each layer. */
export function narrowed({ network }: Problem, from: Fit, paths: Path[]): Model {
  const weights = weightsOf(network, from);
  return {
    parts: paths.map((path) => ({ path, parameters: path.gather(weights), precision: 1 })),
    noise: from.noise,
  };
}

/** The same function with more paths, whose priors let each move a tenth as far as the first did. */
export function loosened(from: Fit, paths: Path[], noise: number): Model {
  const parts = paths.map((path) =>
    from.parts.find((part) => part.path === path) ??
      { path, parameters: new Float64Array(path.count), precision: 100 }
  );
  return { parts, noise };
}
