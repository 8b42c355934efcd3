/** A path is an orthonormal basis of some of one layer's weights: all, or those that commute with a candidate. */
import { Random } from "../../numeric/random.ts";
import type { Candidates, Design } from "./design.ts";
import type { Unit } from "./units.ts";

const FREE = -1;

export class Path {
  /** The basis, sparsely: parameter `parameters[i]` adds `values[i]` times itself to weight `weights[i]`. */
  readonly #parameters: number[] = [];
  readonly #weights: number[] = [];
  readonly #values: number[] = [];
  count = 0;

  constructor(readonly layer: number, readonly candidate: number) {}

  addParameter(start: number, values: ArrayLike<number>): void {
    for (let at = 0; at < values.length; at++) {
      if (Math.abs(values[at]) < 1e-14) continue;
      this.#parameters.push(this.count);
      this.#weights.push(start + at);
      this.#values.push(values[at]);
    }
    this.count++;
  }

  /** Adds to the weights what these parameters make. */
  spread(parameters: Float64Array, weights: Float64Array, factor = 1): Float64Array {
    const own = this.#parameters, places = this.#weights, values = this.#values;
    for (let i = 0; i < own.length; i++) {
      weights[places[i]] += factor * values[i] * parameters[own[i]];
    }
    return weights;
  }

  /** The transpose: the parameters nearest to these weights, or the derivatives by them. */
  gather(
    weights: Float64Array,
    parameters: Float64Array = new Float64Array(this.count),
    factor = 1,
  ): Float64Array {
    const own = this.#parameters, places = this.#weights, values = this.#values;
    for (let i = 0; i < own.length; i++) {
      parameters[own[i]] += factor * values[i] * weights[places[i]];
    }
    return parameters;
  }
}

export const distorts = ({ layers }: Design, { layer }: Path) => layer === 0 && layers.length > 1;

/** Leaves out the candidates' distortions, which the next layer could make as well. */
export const fittable = (design: Design, paths: Path[]) =>
  paths.filter((path) => path.candidate === FREE || !distorts(design, path));

/** Helmert's contrast of one diagonal entry with those before it, as a matrix by rows. */
function contrast(entry: number, size: number): Float64Array {
  const matrix = new Float64Array(size * size), unit = 1 / Math.sqrt(entry * (entry + 1));
  for (let i = 0; i <= entry; i++) matrix[i * (size + 1)] = i < entry ? unit : -entry * unit;
  return matrix;
}

/** Layer by layer: each candidate's, and then the free one. */
export function pathsOf(design: Design, candidates: Candidates): Path[] {
  return design.layers.flatMap(({ blocks }, layer) => {
    const strict = candidates.groups.map((group, candidate) => {
      const path = new Path(layer, candidate), known = new Map<Unit, boolean>();
      // A candidate's path leaves alone the units that only suit other candidates.
      const suits = (unit?: Unit) =>
        !unit || (known.get(unit) ?? known.set(unit, unit.commutesWith(group)).get(unit));
      for (const { to, from, start } of blocks) {
        if (!suits(to.unit) || !suits(from.unit)) continue;
        const maps = candidates.maps(candidate, to.axes, from.axes);
        for (let i = 0; i < maps.dimension; i++) path.addParameter(start, maps.vector(i));
      }
      return path;
    });
    const free = new Path(layer, FREE);
    for (const { to, from, start } of blocks) {
      // A distortion leaves out multiples of the identity, which break nothing.
      const traceless = distorts(design, free) && String(to.axes) === String(from.axes);
      for (let at = 0; at < to.size * from.size; at++) {
        if (!traceless || at % (to.size + 1) > 0) free.addParameter(start + at, [1]);
        else if (at > 0) free.addParameter(start, contrast(at / (to.size + 1), to.size));
      }
    }
    return [...strict, free];
  });
}

/**
 * Whether each candidate implies each other, as far as this network can tell: whether its paths lie
 * within the other's. A random point of a subspace settles that.
 */
export function implications(design: Design, paths: Path[], count: number): boolean[][] {
  const random = new Random(0);
  const own = Array.from({ length: count }, (_, i) => paths.filter((path) => path.candidate === i));
  return own.map((larger) => {
    const point = new Float64Array(design.weights);
    for (const path of larger) path.spread(random.normals(path.count), point);
    return own.map((smaller) => {
      const rest = point.slice();
      for (const path of smaller) path.spread(path.gather(rest), rest, -1);
      return rest.every((x) => Math.abs(x) < 1e-4);
    });
  });
}
