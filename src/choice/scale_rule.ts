/**
 * Gauss rules for the scale s of a multivariate t, where s^2 is chi-squared(df) / df. They are exact
 * for polynomials in the root of s, which resolves small scales better than s itself does.
 */
import type { Method } from "./request.ts";

/** Below this the rules' errors are not calibrated, and below `SMALLEST_DF` they are refused. */
export const CALIBRATED_DF = 1, SMALLEST_DF = 0.5;
/** More than this counts as this many, which is the normal to about as many digits. */
const LARGEST_DF = 1e12;

/** Enough nodes for an error of about 2e-4, from each df on. */
const NODES = [[20, 2], [5, 3], [3, 4], [2, 5], [1, 6], [0, 8]];

/**
 * A rule as accurate as each method has `multiple` times those nodes. Its error is about `error`,
 * plus the square of `probe` times the integrand's coefficient on the rule's last polynomial. Both
 * were fitted to simulated problems.
 */
const GRADES: Record<Method, { multiple: number; error: number; probe: number }> = {
  ep: { multiple: 1, error: 5e-5, probe: 0.45 },
  emulator: { multiple: 1, error: 5e-5, probe: 0.45 },
  ghk: { multiple: 2, error: 2e-6, probe: 0.2 },
  exact: { multiple: 4, error: 2e-9, probe: 0.05 },
};

export function nodeCount(method: Method, df: number): number {
  return GRADES[method].multiple * NODES.find(([from]) => df >= from)![1];
}

/** Of orthonormal polynomials: x p[k] = links[k] p[k + 1] + centres[k] p[k] + links[k - 1] p[k - 1]. */
interface Recurrence {
  centres: number[];
  links: number[];
}

/** Stieltjes's procedure on a fine grid, for x = sqrt(df) (sqrt(s) - 1). */
function recurrence(df: number, count: number): Recurrence {
  const steps = Array.from({ length: 1000 }, (_, i) => i / 100 - 6.5);
  const logs = steps.map((t) => Math.sinh(t) / Math.sqrt(df));
  const xs = logs.map((y) => Math.sqrt(df) * Math.expm1(y / 2));
  // Each polynomial is held times the root of the grid's weights.
  let next = logs.map((y, i) =>
    Math.sqrt(Math.cosh(steps[i])) * Math.exp(-df * (Math.expm1(2 * y) - 2 * y) / 4)
  );
  let previous = next.map(() => 0);
  const centres = [], norms = [];
  for (let k = 0; k < count; k++) {
    const norm = Math.hypot(...next), current = next.map((value) => value / norm);
    const centre = current.reduce((sum, value, i) => sum + xs[i] * value * value, 0);
    next = current.map((value, i) => (xs[i] - centre) * value - norm * previous[i]);
    previous = current;
    centres.push(centre);
    norms.push(norm);
  }
  return { centres, links: [...norms.slice(1), 1] };
}

/** Degrees 0 to the rule's count. The last, whose zeros are the nodes, is not normalized. */
function polynomials({ centres, links }: Recurrence, x: number): number[] {
  const values = [1];
  centres.forEach((centre, k) =>
    values.push(((x - centre) * values[k] - (k && links[k - 1] * values[k - 1])) / links[k])
  );
  return values;
}

/** By bisection: the polynomials change sign as many times as there are nodes above x. */
function findNode(terms: Recurrence, above: number): number {
  let low = -100, high = 100;
  for (let i = 0; i < 64; i++) {
    const middle = (low + high) / 2;
    const changes = polynomials(terms, middle).filter((p, k, all) => k && p < 0 !== all[k - 1] < 0);
    if (changes.length > above) low = middle;
    else high = middle;
  }
  return low;
}

function buildRule(method: Method, df: number): Float64Array {
  // The error goes on falling after the nodes have stopped thinning out.
  const fading = Math.min(1, 8 / df);
  const count = nodeCount(method, df),
    terms = recurrence(df, count),
    rule = [df, fading * GRADES[method].error, count];
  for (let node = 0; node < count; node++) {
    const x = findNode(terms, node), values = polynomials(terms, x).slice(0, count);
    rule.push(
      (1 + x / Math.sqrt(df)) ** 2,
      -2 * Math.log(Math.hypot(...values)),
      Math.sqrt(fading) * GRADES[method].probe * values[count - 1],
    );
  }
  return Float64Array.from(rule);
}

/** A rule takes a millisecond or two to build, and an optimizer asks for the same one again. */
const latest = new Map<Method, Float64Array>();

/** In the layout that kernels/wasm/choice/student.ts reads, which starts with df. */
export function scaleRule(method: Method, degrees: number): Float64Array {
  const df = Math.min(degrees, LARGEST_DF);
  if (latest.get(method)?.[0] !== df) latest.set(method, buildRule(method, df));
  return latest.get(method)!;
}
