/**
 * A weak pull towards independent errors, for covariances that the data barely identify:
 * strength times (log det C - d log(trace(C) / d)), where C is the differenced covariance in units
 * of that of independent errors. It is zero there, falls without bound towards a singular matrix,
 * and depends on neither the scale nor the base.
 */
import {
  dot,
  eigenpairs,
  fromEigenpairs,
  packLower,
  tabulate,
  unpackLower,
} from "../../../numeric/linear_algebra.ts";
import type { NaturalLikelihood } from "./likelihood.ts";

/** The covariance of `d` differences starts at `offset` in the natural parameters. */
export function penaltyOf(strength: number, d: number, offset: number): NaturalLikelihood {
  // The inverse of I + 11', whose determinant is d + 1.
  const reference = tabulate(d, d, (i, j) => +(i === j) - 1 / (d + 1));
  return (natural) => {
    const covariance = unpackLower(natural, d, offset), pairs = eigenpairs(covariance);
    const trace = dot(reference.flat(), covariance.flat()),
      gradient = new Float64Array(natural.length);
    const logDeterminant = pairs.reduce(
      (sum, { value }) => sum + Math.log(value),
      -Math.log(d + 1),
    );
    const inverse = fromEigenpairs(pairs, (value) => 1 / value);
    gradient.set(
      packLower(
        tabulate(
          d,
          d,
          (i, j) => (i === j ? 1 : 2) * strength * (inverse[i][j] - d * reference[i][j] / trace),
        ),
      ),
      offset,
    );
    return Promise.resolve({
      value: strength * (logDeterminant - d * Math.log(trace / d)),
      gradient,
    });
  };
}

export const NO_PENALTY: NaturalLikelihood = (natural) =>
  Promise.resolve({ value: 0, gradient: new Float64Array(natural.length) });

export function penalized(
  likelihood: NaturalLikelihood,
  penalty: NaturalLikelihood,
): NaturalLikelihood {
  return async (natural, sink) => {
    const own = await likelihood(natural, sink), extra = await penalty(natural);
    return {
      value: own.value + extra.value,
      gradient: own.gradient.map((slope, i) => slope + extra.gradient[i]),
    };
  };
}
