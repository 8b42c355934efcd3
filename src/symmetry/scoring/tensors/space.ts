/** The tensors of one group: what it preserves, and the equivariant maps among their types. */
import { refuseOver } from "../../../input_error.ts";
import { dot } from "../../../numeric/linear_algebra.ts";
import { Random } from "../../../numeric/random.ts";
import { type Generators, type Group, groupOf } from "../../linear/group.ts";
import { asSignedPermutation, type Invariants, invariantsOf } from "../../linear/invariants.ts";
import { tensorSize, type Term } from "../../linear/representation.ts";
import { BlockMap, type Entry } from "../../../learning/layers/block_map.ts";

const LARGEST_BASE = 64, MOST_ENTRIES = 2 ** 16, MOST_MAPS = 64, TINY = 1e-9;
const REMEDY = "Use tensors of lower rank, or a smaller group.";

export type TensorType = Pick<Term, "rank" | "duals">;

export const SCALAR: TensorType = { rank: 0, duals: 0 };

export const nameOf = ({ rank, duals }: TensorType) => `T${rank}${duals ? `,${duals}` : ""}`;

/** Which axes are dual. With `flipped`, of the type's dual. */
function axesOf({ rank, duals }: TensorType, flipped = false): boolean[] {
  return Array.from({ length: rank + duals }, (_, axis) => axis >= rank !== flipped);
}

export class Space {
  readonly group: Group;
  /** The diagonal of the Euclidean or Minkowski metric, if the group preserves one of those. */
  readonly metric?: number[];
  /** Whether it only reorders coordinates, so that any function of each one is equivariant. */
  readonly permutes: boolean;
  readonly #invariants = new Map<string, Invariants>();

  constructor(given: string | Generators) {
    const { size, discrete, infinitesimal } = this.group = groupOf(given);
    refuseOver(size, LARGEST_BASE, "The dimension that the group acts on", "Use a smaller group.");
    this.permutes = infinitesimal.length === 0 &&
      discrete.every((matrix) => asSignedPermutation(matrix)?.every(({ sign }) => sign > 0));
    const preserves = (signs: number[]) =>
      signs.every((sign, i) =>
        signs.every((other, j) =>
          discrete.every((g) =>
            Math.abs(dot(g[i], g[j].map((x, k) => x * signs[k])) - (i === j ? sign : 0)) < 1e-6
          ) &&
          infinitesimal.every((a) => Math.abs(a[i][j] * other + a[j][i] * sign) < 1e-6)
        )
      );
    this.metric = [1, -1].map((space) => Array.from({ length: size }, (_, i) => i ? space : 1))
      .find(preserves);
  }

  sizeOf(type: TensorType): number {
    return tensorSize({ ...type, copies: 1 }, this.group.size);
  }

  /** The product of the metric's entries at an entry's last `axes` indices. */
  signAt(entry: number, axes: number): number {
    const { size } = this.group;
    return axes === 0
      ? 1
      : this.metric![entry % size] * this.signAt(Math.floor(entry / size), axes - 1);
  }

  /** Of the multilinear maps from some types to another. With none, of that type itself. */
  invariants(to: TensorType, ...from: TensorType[]): Invariants {
    const axes = [...axesOf(to), ...from.flatMap((type) => axesOf(type, true))], key = String(axes);
    refuseOver(
      this.group.size ** axes.length,
      MOST_ENTRIES,
      `The number of entries of a map from ${from.map(nameOf).join(" and ") || "T0"} to ${
        nameOf(to)
      }`,
      REMEDY,
    );
    if (!this.#invariants.has(key)) this.#invariants.set(key, invariantsOf(this.group, axes));
    return this.#invariants.get(key)!;
  }

  /**
   * A basis of the equivariant linear maps. Stored weights depend on it, so it is made from
   * projections of the unit tensors in order, which no choice of the solver can change.
   */
  linearMaps(from: TensorType, to: TensorType): BlockMap[] {
    const { dimension, project } = this.invariants(to, from),
      size = this.sizeOf(to) * this.sizeOf(from);
    refuseOver(
      dimension,
      MOST_MAPS,
      `The number of maps from ${nameOf(from)} to ${nameOf(to)}`,
      REMEDY,
    );
    const basis: Float64Array[] = [], reach = project(new Random(0).normals(size));
    for (let at = 0; basis.length < dimension && at < size; at++) {
      if (Math.abs(reach[at]) < TINY) continue;
      const vector = project(new Float64Array(size).fill(1, at, at + 1));
      for (const known of basis) {
        const along = dot(known, vector);
        known.forEach((x, k) => vector[k] -= along * x);
      }
      const norm = Math.sqrt(dot(vector, vector));
      if (norm <= 1e-5) continue;
      basis.push(vector.map((x) => x / norm));
      // What the basis so far leaves of a generic invariant shows which entries can still add to it.
      const last = basis.at(-1)!, along = dot(last, reach);
      last.forEach((x, k) => reach[k] -= along * x);
    }
    return basis.map((tensor) => this.#mapOf(tensor, to, from));
  }

  /** One generic equivariant bilinear map, if there is any. Linear layers around it reach the others. */
  bilinearMap(left: TensorType, right: TensorType, to: TensorType): BlockMap | undefined {
    const { dimension, project } = this.invariants(to, left, right);
    const size = this.sizeOf(to) * this.sizeOf(left) * this.sizeOf(right);
    return dimension > 0
      ? this.#mapOf(project(new Random(1).normals(size)), to, left, right)
      : undefined;
  }

  /** Scaled to keep independent entries at about their size. */
  #mapOf(tensor: Float64Array, to: TensorType, left: TensorType, right?: TensorType): BlockMap {
    const [outSize, leftSize, rightSize] = [to, left, right ?? SCALAR].map((type) =>
      this.sizeOf(type)
    );
    const norm = Math.sqrt(dot(tensor, tensor)), entries: Entry[] = [];
    tensor.forEach((x, at) => {
      if (Math.abs(x) < TINY * norm) return;
      const pair = Math.floor(at / rightSize);
      entries.push([
        Math.floor(pair / leftSize),
        pair % leftSize,
        at % rightSize,
        x / norm * Math.sqrt(outSize),
      ]);
    });
    return new BlockMap([outSize, leftSize, right ? rightSize : 0], entries);
  }
}

let latest: { key: string; space: Space } | undefined;

/** A fit builds its network many times, and a null space can take a second, so the last group's are kept. */
export function spaceOf(group: string | Generators): Space {
  const key = JSON.stringify(group);
  if (latest?.key !== key) latest = { key, space: new Space(group) };
  return latest.space;
}
