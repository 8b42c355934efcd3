import { covarianceOf, drawChoice, STANDARD_DESIGNS } from "../../src/choice/designs.ts";
import { Random } from "../../src/numeric/random.ts";
import { matrix, range } from "./numbers.ts";

export function nestedCovariance({ root }) {
  const flat = covarianceOf(root), K = root.length;
  return matrix(K, (i, j) => flat[i * K + j]);
}

/** A log-likelihood's body with n rows, each with its own covariance if `perRow`. */
export function randomBody(n, K, seed, { perRow = false, design = STANDARD_DESIGNS.dense } = {}) {
  const random = new Random(seed, K), scenarios = range(n).map(() => design(K, random));
  if (!perRow) scenarios.forEach((scenario) => scenario.root = scenarios[0].root);
  return {
    utilities: scenarios.map(({ utilities }) => [...utilities]),
    covariance: perRow ? scenarios.map(nestedCovariance) : nestedCovariance(scenarios[0]),
    chosen: scenarios.map((scenario) => drawChoice(scenario, random)),
  };
}

/** A random change to a body's utilities, and a symmetric one to its covariance. */
export function randomDirection({ utilities, covariance }, seed) {
  const random = new Random(seed), K = utilities[0].length;
  const symmetric = () => {
    const raw = matrix(K, () => random.normal() / K);
    return matrix(K, (i, j) => raw[i][j] + raw[j][i]);
  };
  return {
    utilities: utilities.map(() => [...random.normals(K)]),
    covariance: Array.isArray(covariance[0][0]) ? covariance.map(symmetric) : symmetric(),
  };
}
