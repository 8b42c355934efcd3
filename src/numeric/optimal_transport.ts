/**
 * Exact optimal transport, by the network simplex method on strongly feasible trees (Cunningham
 * 1976). Pivots come from a short list of arcs, which each pass over the whole matrix renews; the
 * plan is optimal once such a pass finds nothing.
 */
import { sum } from "./numbers.ts";

export interface TransportProblem {
  /** Positive, and each summing to one. */
  sources: Float64Array;
  sinks: Float64Array;
  /** A row for each source. None is negative. */
  costs: Float64Array;
}

/** Nodes are the sources, the sinks and then a root. Every arc leaves a source or enters a sink. */
class Tree {
  readonly parents: Int32Array;
  /** On the arc between a node and its parent. */
  readonly flows: Float64Array;
  readonly potentials: Float64Array;
  readonly root: number;
  readonly #sourceCount: number;
  readonly #sizes: Int32Array;
  readonly #children: Int32Array;
  readonly #next: Int32Array;
  readonly #previous: Int32Array;
  readonly #queue: Int32Array;

  /** All the flow starts by way of the root, at a cost of `toll`. */
  constructor(masses: Float64Array, sourceCount: number, toll: number) {
    const root = this.root = masses.length,
      list = (fill: number) => new Int32Array(root + 1).fill(fill);
    [this.parents, this.#children, this.#next, this.#previous] = [-1, -1, -1, -1].map(list);
    [this.#sizes, this.#queue] = [1, 0].map(list);
    this.#sizes[root] = root + 1;
    this.#sourceCount = sourceCount;
    this.flows = masses;
    this.potentials = new Float64Array(root + 1).fill(toll, sourceCount, root);
    for (let node = 0; node < root; node++) this.#attach(node, root);
  }

  /** Brings in the arc from `source` to `sink`, whose reduced cost is negative. */
  pivot(source: number, sink: number, reducedCost: number): void {
    const { parents, flows } = this, sizes = this.#sizes, count = this.#sourceCount;
    let join = source;
    for (let other = sink; join !== other;) {
      if (sizes[join] < sizes[other]) join = parents[join];
      else other = parents[other];
    }
    // Ties go to the last arc round the cycle, which is what rules out cycling.
    let amount = Infinity, leaving = -1;
    for (let node = source; node !== join; node = parents[node]) {
      if (node < count && flows[node] < amount) amount = flows[leaving = node];
    }
    for (let node = sink; node !== join; node = parents[node]) {
      if (node >= count && flows[node] <= amount) amount = flows[leaving = node];
    }
    const inner = leaving < count ? source : sink,
      outer = source + sink - inner,
      moved = sizes[leaving];
    if (amount > 0) {
      for (let node = source; node !== join; node = parents[node]) {
        flows[node] += node < count ? -amount : amount;
      }
      for (let node = sink; node !== join; node = parents[node]) {
        flows[node] += node < count ? amount : -amount;
      }
    }
    for (let node = parents[leaving]; node !== join; node = parents[node]) sizes[node] -= moved;
    for (let node = outer; node !== join; node = parents[node]) sizes[node] += moved;

    // Potentials matter only up to a constant, so the smaller side of the cut is the one to move.
    this.#detach(leaving);
    const change = inner === source ? -reducedCost : reducedCost;
    if (2 * moved < this.root) this.#shift(leaving, change);
    else this.#shift(this.root, -change);

    for (let node = inner, parent = outer, flow = amount, below = 0; parent !== leaving;) {
      const above = parents[node], nextFlow = flows[node], size = sizes[node];
      if (node !== leaving) this.#detach(node);
      this.#attach(node, parent);
      flows[node] = flow;
      sizes[node] = moved - below;
      parent = node, node = above, flow = nextFlow, below = size;
    }
  }

  #shift(top: number, change: number): void {
    const { potentials } = this, queue = this.#queue, children = this.#children, next = this.#next;
    queue[0] = top;
    for (let head = 0, tail = 1; head < tail; head++) {
      potentials[queue[head]] += change;
      for (let child = children[queue[head]]; child >= 0; child = next[child]) {
        queue[tail++] = child;
      }
    }
  }

  #attach(node: number, parent: number): void {
    const sibling = this.#children[parent];
    this.parents[node] = parent;
    this.#children[parent] = node;
    this.#previous[node] = -1;
    this.#next[node] = sibling;
    if (sibling >= 0) this.#previous[sibling] = node;
  }

  #detach(node: number): void {
    const before = this.#previous[node], after = this.#next[node];
    if (before >= 0) this.#next[before] = after;
    else this.#children[this.parents[node]] = after;
    if (after >= 0) this.#previous[after] = before;
  }
}

/** Arcs listed for each source, by each pass. */
const SHORTLIST = 24;

/**
 * For each source, lists the arc of least reduced cost within each of a few runs of sinks. Returns
 * the least of all.
 */
function shortlist(
  costs: Float64Array,
  potentials: Float64Array,
  n: number,
  sinks: Int32Array,
): number {
  const m = costs.length / n, length = sinks.length / n, prices = potentials.slice(n, n + m);
  let least = 0;
  for (let i = 0, at = 0; i < n; i++) {
    for (let run = 1, j = 0, row = i * m; run <= length; run++) {
      let best = j, lowest = Infinity;
      for (const end = run * m / length | 0; j < end; j++) {
        const value = costs[row + j] - prices[j];
        if (value < lowest) lowest = value, best = j;
      }
      sinks[at++] = n + best;
      least = Math.min(least, lowest + potentials[i]);
    }
  }
  return least;
}

/** Pivots on the best arc of each block of a few sources, until no listed arc is worth it. */
function exhaust(tree: Tree, costs: Float64Array, n: number, sinks: Int32Array, tolerance: number) {
  const { potentials } = tree, m = costs.length / n, length = sinks.length / n;
  const listed = Float64Array.from(
    sinks,
    (sink, k) => costs[Math.floor(k / length) * m + sink - n],
  );
  for (let i = 0, idle = 0; idle < n;) {
    let best = -tolerance, source = -1, sink = -1;
    for (let rows = 0; rows < 8; rows++, idle++, i = i + 1 === n ? 0 : i + 1) {
      for (let k = i * length, end = k + length, own = potentials[i]; k < end; k++) {
        const reduced = listed[k] + own - potentials[sinks[k]];
        if (reduced < best) best = reduced, source = i, sink = sinks[k];
      }
    }
    if (source < 0) continue;
    tree.pivot(source, sink, best);
    idle = 0;
  }
}

/** The least mean cost, with potentials for which no cost is below its sink's less its source's. */
export function optimalTransport(
  { sources, sinks, costs }: TransportProblem,
): { cost: number; potentials: Float64Array } {
  const n = sources.length, m = sinks.length, masses = new Float64Array(n + m);
  // Equal weights become whole numbers, so that their flows cancel exactly.
  const [left, right] = [sources, sinks].map((weights) =>
    weights.map((weight) => weight / weights[0])
  );
  const [leftSum, rightSum] = [left, right].map((weights) => sum(weights));
  const scale = leftSum * rightSum, usable = scale < 1e15;
  masses.set(usable ? left.map((weight) => weight * rightSum) : sources);
  masses.set(usable ? right.map((weight) => weight * leftSum) : sinks, n);
  let highest = 0;
  for (let k = 0; k < costs.length; k++) if (costs[k] > highest) highest = costs[k];
  const tree = new Tree(masses, n, 2 * highest), tolerance = 1e-13 * highest;
  const listed = new Int32Array(n * Math.min(m, SHORTLIST));
  while (shortlist(costs, tree.potentials, n, listed) < -2 * tolerance) {
    exhaust(tree, costs, n, listed, tolerance);
  }
  let cost = 0;
  for (let node = 0; node < tree.root; node++) {
    const parent = tree.parents[node];
    if (parent === tree.root) continue;
    cost += tree.flows[node] * costs[Math.min(node, parent) * m + Math.max(node, parent) - n];
  }
  return { cost: usable ? cost / scale : cost, potentials: tree.potentials };
}
