/**
 * The network's shape. Every layer reads a constant, the inputs, their outer products and the last
 * layer's units, and sums them into its own units' arguments or the outputs. Before them all, layer 0
 * adds to the inputs a linear distortion of themselves. A stretched axis is a common break, and
 * without that layer every unit would have to find it alone. A linear model needs no such layer.
 * A block is the matrix from one tensor to another, and the weights are the blocks end to end.
 */
import { refuseOver } from "../../input_error.ts";
import type { Group } from "../linear/group.ts";
import { type Invariants, invariantsOf } from "../linear/invariants.ts";
import { framesOf, permutesCoordinates } from "./frames.ts";
import {
  type Axes,
  frameUnit,
  gatedUnit,
  pointwiseUnit,
  SCALAR,
  type Unit,
  VECTOR,
} from "./units.ts";

const MOST_WEIGHTS = 6000;
export const SMALLER = "Use fewer columns, a smaller `width`, or fewer `layers`.";
/** Products that no candidate needs are still worth this many weights, to show a break. */
const SPARE_WEIGHTS = 300;
/** So many units of a kind may have tensors made from products, such as cross products. */
const RICH_UNITS = 2;

/** A tensor's place in a vector, and the unit that reads or wrote it. */
export interface Slot {
  axes: Axes;
  at: number;
  size: number;
  unit?: Unit;
}

export interface Block {
  to: Slot;
  from: Slot;
  /** Of its weights. */
  start: number;
}

export interface Layer {
  blocks: Block[];
  sums: number;
  features: number;
  /** Each with the span of the sums that it reads, and of the next layer's features that it writes. */
  units: { unit: Unit; reads: [number, number]; writes: [number, number] }[];
}

export interface Design {
  inputs: Slot[];
  products: [Slot, Slot][];
  layers: Layer[];
  weights: number;
}

const endOf = (slots: Slot[]) => slots.reduce((sum, { size }) => sum + size, 0);

/** The candidates, with their maps between types of tensor, each solved once. */
export class Candidates {
  readonly base: number;
  readonly #solved = new Map<string, Invariants>();

  constructor(readonly groups: Group[]) {
    this.base = groups[0].size;
  }

  maps(candidate: number, to: Axes, from: Axes): Invariants {
    const axes = [...to, ...from.map((dual) => !dual)], key = `${candidate}:${axes}`;
    refuseOver(this.base ** axes.length, MOST_WEIGHTS, "The number of weights in a block", SMALLER);
    if (!this.#solved.has(key)) this.#solved.set(key, invariantsOf(this.groups[candidate], axes));
    return this.#solved.get(key)!;
  }

  /** Lays tensors end to end. */
  place(types: Axes[], at = 0, unit?: Unit): Slot[] {
    return types.map((axes) => {
      const size = this.base ** axes.length;
      return { axes, at: (at += size) - size, size, unit };
    });
  }
}

const distinct = (
  types: Axes[],
) => [...new Map(types.map((axes) => [String(axes), axes])).values()];

export function designOf(
  candidates: Candidates,
  { input, output, layers, width }: {
    input: Axes[];
    output: Axes[];
    layers: number;
    width: number;
  },
): Design {
  const { groups, base } = candidates, permuting = groups.map(permutesCoordinates);
  const gated = permuting.includes(false), frames = framesOf(groups);
  const inputs = candidates.place(input), tensors = inputs.filter(({ axes }) => axes.length > 0);
  const squares = (endOf(tensors) ** 2 + tensors.reduce((sum, { size }) => sum + size ** 2, 0)) / 2;
  const products = layers > 1 && (gated || squares <= SPARE_WEIGHTS / 3)
    ? tensors.flatMap((a, i) => tensors.slice(i).map((b): [Slot, Slot] => [a, b]))
    : [];
  const plain = candidates.place([SCALAR, ...input]),
    squared = candidates.place(products.map(([a, b]) => [...a.axes, ...b.axes]), endOf(plain));
  refuseOver(endOf(squared), MOST_WEIGHTS, "The number of products of inputs", SMALLER);
  const needed = (to: Axes, from: Axes) =>
    permuting.some((own, i) => !own && candidates.maps(i, to, from).dimension > 0);
  const reachable = (to: Axes) => tensors.some(({ axes }) => needed(to, axes));

  /** Its kinds of unit, each with how many. */
  function kindsIn(last: boolean): [Unit, number][] {
    const few = Math.ceil(width / 3), kinds: [Unit, number][] = [];
    for (const axes of last && gated ? distinct(output) : [SCALAR]) {
      const factors = axes.length === 0
        ? []
        : axes.length === 2 && !reachable(axes)
        ? axes.map((dual) => [dual])
        : [axes];
      kinds.push([gatedUnit(base, ...factors), gated ? width : few]);
      // A vector times a cross product is the only way to a signed volume.
      if (last && axes.length === 0 && tensors.length > 2 && needed(VECTOR, [false, false])) {
        kinds.push([gatedUnit(base, VECTOR, VECTOR), 1]);
      }
    }
    for (const axes of permuting.includes(true) ? distinct([VECTOR, ...input, ...output]) : []) {
      if (axes.length > 0) kinds.push([pointwiseUnit(axes), axes.length > 1 ? few : width]);
    }
    return [...kinds, ...frames.map((frame): [Unit, number] => [frameUnit(frame), width])];
  }

  const design: Design = { inputs, products, layers: [], weights: 0 },
    shared = [...plain, ...squared];
  let hidden: Slot[] = [];
  for (let depth = layers > 1 ? 0 : 1; depth <= layers; depth++) {
    const layer: Layer = {
      blocks: [],
      sums: 0,
      features: endOf(depth > 0 ? [...shared, ...hidden] : plain),
      units: [],
    };
    const connect = (to: Slot, fromProducts: (from: Slot) => boolean) => {
      layer.sums += to.size;
      for (const from of [...plain, ...squared.filter(fromProducts), ...hidden]) {
        layer.blocks.push({ to, from, start: design.weights });
        design.weights += to.size * from.size;
      }
      refuseOver(design.weights, MOST_WEIGHTS, "The number of weights so far", SMALLER);
    };
    for (const to of depth === 0 ? inputs : []) connect(to, () => false);
    const written: Slot[] = [];
    for (const [unit, count] of depth > 0 && depth < layers ? kindsIn(depth === layers - 1) : []) {
      for (let copy = 0; copy < count; copy++) {
        const first = layer.sums, next = endOf(shared) + endOf(written);
        const isGate = unit.writes.length === 1 && unit.reads[0].length === 0;
        for (const to of candidates.place(unit.reads, first, unit)) {
          connect(
            to,
            (from) =>
              isGate && (to.axes.length === 0 || copy < RICH_UNITS && needed(to.axes, from.axes)),
          );
        }
        written.push(...candidates.place(unit.writes, next, unit));
        layer.units.push({
          unit,
          reads: [first, layer.sums],
          writes: [next, endOf(shared) + endOf(written)],
        });
      }
    }
    const outputs = depth === layers ? candidates.place(output) : [];
    const spare = endOf(outputs) * endOf(squared) <= SPARE_WEIGHTS;
    for (const to of outputs) connect(to, (from) => spare || needed(to.axes, from.axes));
    design.layers.push(layer);
    hidden = written;
  }
  return design;
}
