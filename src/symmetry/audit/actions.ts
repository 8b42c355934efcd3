/** How a group's element moves an array, whose first axis counts the sample inputs. */
import { InputError } from "../../input_error.ts";
import { type Rows, tabulate } from "../../numeric/linear_algebra.ts";
import { describeShape, sizeOf, Tensor } from "../../numeric/tensor.ts";
import type { Element } from "./groups.ts";

export const ACTIONS = ["invariant", "permute", "vector", "image", "hue", "matrices"] as const;

export interface Action {
  action: typeof ACTIONS[number];
  /** Negative ones count from the end. */
  axes?: number[];
  /** Also multiplies by the element's sign, as for a pseudovector or a pseudoscalar. */
  pseudo?: boolean;
  /** One for each element. */
  matrices?: Rows[];
}

export const INVARIANT: Action = { action: "invariant" };

type Values = Tensor<Float64Array>;

const DEFAULT_AXES = {
  invariant: [],
  permute: [1],
  vector: [-1],
  image: [-2, -1],
  hue: [1],
  matrices: [-1],
};

/** Takes the axis as consecutive runs of `run` items of `block` numbers, and mixes each run's items. */
function mixed(
  { shape, data }: Values,
  run: number,
  block: number,
  terms: [from: number, factor: number][][],
): Values {
  const moved = new Float64Array(data.length);
  for (let start = 0; start < data.length; start += run * block) {
    terms.forEach((row, to) => {
      for (const [from, factor] of row) {
        for (let k = 0; k < block; k++) {
          moved[start + to * block + k] += factor * data[start + from * block + k];
        }
      }
    });
  }
  return new Tensor(shape, moved);
}

/** `matrix` has x to the right and y up, and only entries of 0, 1 and -1. */
function turnedImage(
  { shape, data }: Values,
  [down, across]: number[],
  [[a, b], [c, d]]: Rows,
): Values {
  const turned = a === 0 ? shape.with(down, shape[across]).with(across, shape[down]) : shape;
  const strides = (extents: readonly number[]) =>
    extents.map((_, axis) => sizeOf(extents.slice(axis + 1)));
  const from = strides(shape), to = strides(turned), moved = new Float64Array(data.length);
  for (let at = 0; at < data.length; at++) {
    const x = Math.floor(at / from[across]) % shape[across] - (shape[across] - 1) / 2;
    const y = (shape[down] - 1) / 2 - Math.floor(at / from[down]) % shape[down];
    let place = (a * x + b * y + (turned[across] - 1) / 2) * to[across] +
      ((turned[down] - 1) / 2 - c * x - d * y) * to[down];
    for (let axis = 0; axis < shape.length; axis++) {
      if (axis !== down && axis !== across) {
        place += Math.floor(at / from[axis]) % shape[axis] * to[axis];
      }
    }
    moved[place] = data[at];
  }
  return new Tensor(turned, moved);
}

/** The plane's map, applied across the grey axis of RGB. A third of a turn takes red to green. */
function hueMatrix(plane: Rows): Rows {
  const basis = [[2, -1, -1].map((x) => x / Math.sqrt(6)), [0, 1, -1].map((x) => x / Math.SQRT2)];
  return tabulate(
    3,
    3,
    (i, j) =>
      plane.reduce(
        (sum, row, p) => sum + basis[p][i] * (row[0] * basis[0][j] + row[1] * basis[1][j]),
        1 / 3,
      ),
  );
}

/** One part of a move. In `order`, run i of the axis goes to place `order[i]`. */
export type Step =
  | { axis: number; order: number[] }
  | { axis: number; rows: Rows }
  | { axes: number[]; plane: Rows };

/** What an element does to an array: the audit does it to numbers, and a symmetrized graph in nodes. */
export interface Move {
  steps: Step[];
  negated: boolean;
}

export function placesOf({ action, axes }: Action, rank: number): number[] {
  return (axes ?? DEFAULT_AXES[action]).map((axis) => axis < 0 ? axis + rank : axis);
}

/** `name` is the array's, for messages. An extent that is not known is NaN, and fits anything. */
export function moveOf(
  name: string,
  given: Action,
  element: Element,
  shape: readonly number[],
): Move {
  const { action, pseudo, matrices } = given, { permutation, matrix } = element;
  const refuse = (reason: string): never => {
    const shown = describeShape(shape).replaceAll("NaN", "any");
    throw new InputError(
      `The action "${action}" does not fit ${name}, which is ${shown}: ${reason}.`,
    );
  };
  const places = placesOf(given, shape.length);
  if (
    places.some((axis) => axis < 1 || axis >= shape.length) || new Set(places).size < places.length
  ) {
    refuse("its `axes` must be different axes of it, and not the first, which counts the samples");
  }
  const holding = (count: number) =>
    places.map((axis) =>
      shape[axis] % count > 0 ? refuse(`axis ${axis} needs a multiple of ${count}`) : axis
    );
  const linear = (rows: Rows) => holding(rows.length).map((axis) => ({ axis, rows }));
  const plane = () =>
    matrix?.length === 2
      ? matrix
      : refuse("it needs a group of the plane: Z(n), D(n), SO(2) or O(2)");
  const steps = {
    invariant: () => [],
    permute() {
      const order = permutation ?? refuse("it needs the group S(n), Z(n) or D(n)");
      return holding(order.length).map((axis) => ({ axis, order }));
    },
    vector: () => linear(matrix ?? refuse("it needs the group SO(n), O(n), Z(n) or D(n)")),
    image() {
      if (places.length !== 2) refuse("it needs two `axes`, the height and the width");
      if (!plane().flat().every(Number.isInteger)) {
        refuse("it needs the group Z(2), Z(4), D(1), D(2) or D(4)");
      }
      return [{ axes: places, plane: plane() }];
    },
    hue: () =>
      [3, NaN].includes(shape[places[0]])
        ? linear(hueMatrix(plane()))
        : refuse("set `axes` to that of the 3 colours"),
    matrices: () =>
      linear(matrices?.[element.index] ?? refuse('it needs the group "explicit", and `matrices`')),
  };
  return { steps: steps[action](), negated: !!pseudo && element.sign < 0 };
}

function stepped(values: Values, step: Step): Values {
  if ("plane" in step) return turnedImage(values, step.axes, step.plane);
  const { shape } = values;
  if ("rows" in step) {
    const terms = step.rows.map((row) => [...row.entries()].filter(([, factor]) => factor !== 0));
    return mixed(values, terms.length, sizeOf(shape.slice(step.axis + 1)), terms);
  }
  const terms: [number, number][][] = [];
  step.order.forEach((to, from) => terms[to] = [[from, 1]]);
  return mixed(values, terms.length, sizeOf(shape.slice(step.axis)) / terms.length, terms);
}

export function act(name: string, action: Action, element: Element, values: Values): Values {
  const { steps, negated } = moveOf(name, action, element, values.shape);
  const moved = steps.reduce(stepped, values);
  return negated ? new Tensor(moved.shape, moved.data.map((x) => -x)) : moved;
}
