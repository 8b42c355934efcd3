/** Probit probabilities by plain sums, sharing no code or formula with the kernels. */
import { range } from "./numbers.ts";

const logDensity = (x) => -x * x / 2 - Math.log(2 * Math.PI) / 2;

/** By the Taylor series near zero, and by Laplace's continued fraction in the tails. */
export function logPhi(x) {
  if (Math.abs(x) < 2) {
    let total = 0;
    for (let n = 1, term = x; n < 80; n += 2, term *= x * x / n) total += term;
    return Math.log(0.5 + total * Math.exp(logDensity(x)));
  }
  let fraction = Math.abs(x);
  for (let n = 120; n > 0; n--) fraction = Math.abs(x) + n / fraction;
  const logTail = logDensity(x) - Math.log(fraction);
  return x < 0 ? logTail : Math.log1p(-Math.exp(logTail));
}

/** The trapezoid rule, which converges geometrically on these integrands. */
function logIntegral(logIntegrand, from, to, step) {
  const logs = range(Math.ceil((to - from) / step)).map((i) => logIntegrand(from + i * step));
  const top = logs.reduce((a, b) => Math.max(a, b));
  return top + Math.log(step * logs.reduce((total, value) => total + Math.exp(value - top), 0));
}

/**
 * log P(all X_i < limits[i]), where X_i = loadings[i] F + deviations[i] E_i for independent standard
 * normals. Given F, the events are independent.
 */
export function logOneFactor(limits, loadings, deviations, reach = 12, step = 0.02) {
  const logIntegrand = (f) =>
    limits.reduce(
      (total, limit, i) => total + logPhi((limit - loadings[i] * f) / deviations[i]),
      logDensity(f),
    );
  return logIntegral(logIntegrand, -reach, reach, step);
}

/** log P(j) where errors are independent: j's own error is the one factor. */
export function logIndependent(utilities, deviations, j, reach) {
  const rivals = range(utilities.length).filter((k) => k !== j);
  return logOneFactor(
    rivals.map((k) => utilities[j] - utilities[k]),
    rivals.map(() => deviations[j]),
    rivals.map((k) => deviations[k]),
    reach,
  );
}
