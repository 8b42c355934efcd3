/**
 * Entropic transport. Sinkhorn's sweeps crawl when the regularization is small beside the costs, as
 * between distant modes, so they start from the exact problem's potentials and alternate with
 * Newton steps on the dual (Brauer et al. 2017). The plan is sparse, and never underflows.
 */
import { dot } from "./linear_algebra.ts";
import { optimalTransport, type TransportProblem } from "./optimal_transport.ts";

/** Entries below exp(-CUT) of the product of their masses are left out. */
const CUT = 25;
/** The plan is listed afresh once a potential has moved this far. */
const DRIFT = 8;
const STALLED = 1e-6, ROUNDS = 100, GRADIENT_STEPS = 400;

/** Newton's method does without entries below this share of a mass. */
const SLIGHT = 1e-5;

interface Sparse {
  /** Of each source's entries. */
  starts: Int32Array;
  sinks: Int32Array;
  entries: Float64Array;
}

/** The matrix times the sinks' part of `vector`, and its transpose times the sources'. */
function times({ starts, sinks, entries }: Sparse, vector: Float64Array): Float64Array {
  const product = new Float64Array(vector.length);
  for (let i = 0; i < starts.length - 1; i++) {
    let sum = 0;
    for (let k = starts[i], end = starts[i + 1], own = vector[i]; k < end; k++) {
      sum += entries[k] * vector[sinks[k]];
      product[sinks[k]] += entries[k] * own;
    }
    product[i] = sum;
  }
  return product;
}

/** Vectors hold the sources and then the sinks. Potentials are in units of the regularization. */
class Plan {
  readonly masses: Float64Array;
  /** The plan's own marginals. */
  sums: Float64Array;
  readonly #costs: Float64Array;
  readonly #potentials: Float64Array;
  readonly #starts: Int32Array;
  #sinks = new Int32Array();
  #entries = new Float64Array();
  #drift = 0;

  constructor(problem: TransportProblem, readonly regularization: number) {
    const { sources, sinks, costs } = problem, n = sources.length;
    this.masses = this.sums = Float64Array.of(...sources, ...sinks);
    this.#costs = costs;
    this.#starts = new Int32Array(n + 1);
    this.#potentials = optimalTransport(problem).potentials.subarray(0, -1)
      .map((potential, node) => (node < n ? -potential : potential) / regularization);
    this.#list();
  }

  get whole(): Sparse {
    return { starts: this.#starts, sinks: this.#sinks, entries: this.#entries };
  }

  /** The entries that are not slight beside their source's or their sink's mass. */
  bulk(): Sparse {
    const { masses } = this, all = this.whole, starts = new Int32Array(all.starts.length);
    const sinks: number[] = [], entries: number[] = [];
    for (let i = 0; i < starts.length - 1; starts[++i] = sinks.length) {
      for (let k = all.starts[i], end = all.starts[i + 1]; k < end; k++) {
        if (all.entries[k] < SLIGHT * Math.min(masses[i], masses[all.sinks[k]])) continue;
        sinks.push(all.sinks[k]);
        entries.push(all.entries[k]);
      }
    }
    return { starts, sinks: Int32Array.from(sinks), entries: Float64Array.from(entries) };
  }

  move(changes: Float64Array): void {
    changes.forEach((change, node) => this.#potentials[node] += change);
    this.#drift += changes.reduce((most, change) => Math.max(most, Math.abs(change)), 0);
    if (this.#drift > DRIFT) return this.#list();
    const factors = changes.map(Math.exp),
      starts = this.#starts,
      sinks = this.#sinks,
      entries = this.#entries;
    const sums = this.sums = new Float64Array(factors.length);
    for (let i = 0; i < starts.length - 1; i++) {
      for (let k = starts[i], end = starts[i + 1]; k < end; k++) {
        const entry = entries[k] *= factors[i] * factors[sinks[k]];
        sums[i] += entry;
        sums[sinks[k]] += entry;
      }
    }
  }

  /** With a first-order correction for the mass that is still misplaced. */
  meanCost(): number {
    const n = this.#starts.length - 1, m = this.masses.length - n;
    let cost = this.regularization *
      dot(this.#potentials, this.masses.map((mass, i) => mass - this.sums[i]));
    for (let i = 0; i < n; i++) {
      for (let k = this.#starts[i]; k < this.#starts[i + 1]; k++) {
        cost += this.#entries[k] * this.#costs[i * m + this.#sinks[k] - n];
      }
    }
    return cost;
  }

  #list(): void {
    const { masses } = this,
      starts = this.#starts,
      potentials = this.#potentials,
      costs = this.#costs;
    const n = starts.length - 1, rate = 1 / this.regularization;
    if (this.#sinks.length === 0) {
      this.#sinks = new Int32Array(costs.length);
      this.#entries = new Float64Array(costs.length);
    }
    for (let i = 0, at = 0, k = 0; i < n; starts[++i] = k) {
      for (let j = n; j < masses.length; j++) {
        const exponent = potentials[i] + potentials[j] - rate * costs[at++];
        if (exponent < -CUT) continue;
        this.#sinks[k] = j;
        this.#entries[k++] = masses[i] * masses[j] * Math.exp(exponent);
      }
    }
    this.#drift = 0;
    this.sums = times(this.whole, masses.map(() => 1));
  }
}

/** By conjugate gradients, with the marginals as the preconditioner. */
function newtonStep(plan: Plan, gradient: Float64Array, damping: number): Float64Array {
  const { sums } = plan,
    bulk = plan.bulk(),
    step = new Float64Array(sums.length),
    residual = gradient.slice();
  let direction = residual.map((x, i) => x / sums[i]), size = dot(residual, direction);
  for (let k = 0, enough = 1e-4 * size; k < GRADIENT_STEPS && size > enough; k++) {
    const image = times(bulk, direction).map((x, i) => x + (1 + damping) * sums[i] * direction[i]);
    const length = size / dot(direction, image);
    for (let i = 0; i < step.length; i++) {
      step[i] += length * direction[i];
      residual[i] -= length * image[i];
    }
    const scaled = residual.map((x, i) => x / sums[i]), ratio = dot(residual, scaled) / size;
    direction = scaled.map((x, i) => x + ratio * direction[i]);
    size *= ratio;
  }
  return step;
}

/** The mean cost of the regularized plan, or NaN if its marginals do not come within `tolerance`. */
export function sinkhorn(
  problem: TransportProblem,
  regularization: number,
  tolerance: number,
): number {
  const plan = new Plan(problem, regularization), { masses } = plan, n = problem.sources.length;
  for (let round = 0, before = Infinity; round < ROUNDS; round++) {
    for (const sourcesTurn of [true, false]) {
      plan.move(masses.map((mass, i) => i < n === sourcesTurn ? Math.log(mass / plan.sums[i]) : 0));
    }
    const gradient = masses.map((mass, i) => mass - plan.sums[i]);
    const error = gradient.reduce((sum, x) => sum + Math.abs(x), 0);
    // What is left by then lies along links too weak to move the cost.
    if (error < tolerance || (error < STALLED && error > before / 2)) return plan.meanCost();
    before = error;
    if (Number.isNaN(error)) break;
    let step = newtonStep(plan, gradient, error / 10);
    // Halves the step until the dual rises, which expm1 can tell even when the rise is minute.
    for (let halvings = 0; halvings < 30; halvings++, step = step.map((x) => x / 2)) {
      const growths = step.map(Math.expm1);
      const rise = dot(masses, step) - dot(plan.sums, growths) -
        dot(growths, times(plan.whole, growths)) / 2;
      if (!(rise > 0) || step.some((x) => Math.abs(x) > DRIFT)) continue;
      plan.move(step);
      break;
    }
  }
  return NaN;
}
