// The `exact` method, for one to three differences. Derivatives are probabilities of one and two
// dimensions less (Plackett 1954), all on the log scale.

import { logBivariate } from "./bivariate";
import { correctedEp } from "./corrected_ep";
import { exp, log } from "./elementary";
import { add, below, choose, complement, div, either, fma, get, magnitude, mul } from "./lanes";
import { put, root, smaller, splat, sub, times } from "./lanes";
import { hazard, logCdf, logDensity } from "./normal";
import { R, R_BAR, result, Z, Z_BAR } from "./orthant";
import { conditionalLimit, logTrivariate, partialCorrelation, unresolved } from "./trivariate";

/**
 * Plackett's derivatives are ratios of two probabilities, which rounding starts to spoil once their
 * logs pass DEEP. EP takes over there if it has settled, when its error is about a billionth of the
 * result, and past DEEPEST in any case.
 */
const DEEP: f64 = -1e7, DEEPEST: f64 = -1e12;
/** No true derivative's log is this large. */
const STEEPEST: f64 = 100;

const LIMITS = memory.data(3 * 16, 16);

function correlation(d: i32, i: i32, j: i32): v128 {
  return get(R, i * d + j);
}

/** The limit of variable j, given that variable i is at its own. */
function limitGiven(d: i32, j: i32, i: i32): v128 {
  return conditionalLimit(get(LIMITS, j), get(LIMITS, i), correlation(d, i, j));
}

function setDerivatives(d: i32, logProbability: v128, active: v128): void {
  for (let i = 0; i < d; i++) {
    const j = (i + 1) % d, k = (i + 2) % d, r = correlation(d, i, j);
    const own = sub(logDensity(get(LIMITS, i)), logProbability), next = limitGiven(d, j, i);
    let edge = add(own, fma(splat(-0.5), log(complement(r)), logDensity(next)));
    let face: v128;
    if (d == 2) {
      face = add(own, logCdf(next));
    } else {
      const last = limitGiven(d, k, i);
      const partial = partialCorrelation(correlation(d, j, k), r, correlation(d, i, k));
      face = add(own, logBivariate(next, last, partial, active));
      edge = add(edge, logCdf(conditionalLimit(last, next, partial)));
    }
    const entryBar = choose(
      active,
      times(0.5, exp(smaller(splat(STEEPEST), edge))),
      get(R_BAR, i * d + j),
    );
    put(Z_BAR, i, choose(active, exp(smaller(splat(STEEPEST), face)), get(Z_BAR, i)));
    put(R_BAR, i * d + j, entryBar);
    put(R_BAR, j * d + i, entryBar);
  }
}

/** What rounding the correlations does to the result, which grows as they near singularity. */
function roundingError(d: i32): v128 {
  let narrowest = complement(correlation(d, 0, 1));
  if (d == 3) {
    const r12 = correlation(d, 0, 1), r13 = correlation(d, 0, 2);
    const partial = partialCorrelation(correlation(d, 1, 2), r12, r13);
    narrowest = smaller(narrowest, mul(complement(r13), complement(partial)));
  }
  return div(splat(1e-16), root(narrowest));
}

export function exact(d: i32, gradient: bool): void {
  if (d == 1) {
    result.logProbability = logCdf(get(Z, 0));
    result.error = splat(0);
    if (gradient) put(Z_BAR, 0, hazard(get(Z, 0)));
    return;
  }
  // A limit this far out is met for certain at any depth handled here, and squaring it is safe.
  for (let i = 0; i < d; i++) put(LIMITS, i, smaller(get(Z, i), splat(2e6)));
  const z1 = get(LIMITS, 0), z2 = get(LIMITS, 1), both = i64x2.splat(-1);
  const logProbability = d == 2 ? logBivariate(z1, z2, correlation(d, 0, 1), both) : logTrivariate(
    z1,
    z2,
    get(LIMITS, 2),
    correlation(d, 0, 1),
    correlation(d, 0, 2),
    correlation(d, 1, 2),
    both,
  );
  const error = add(roundingError(d), d == 2 ? splat(0) : magnitude(unresolved));
  let shallow = below(splat(DEEP), logProbability);
  if (either(v128.not(shallow))) {
    correctedEp(d, gradient);
    const unsettled = below(times(-1e-6, result.logProbability), result.error);
    shallow = v128.or(shallow, v128.and(unsettled, below(splat(DEEPEST), logProbability)));
  }
  result.logProbability = choose(shallow, logProbability, result.logProbability);
  result.error = choose(shallow, error, result.error);
  if (gradient) setDerivatives(d, logProbability, shallow);
}
