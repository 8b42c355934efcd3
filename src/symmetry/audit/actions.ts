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

/** `name` is the array's, for messages. */
export function act(
  name: string,
  { action, axes, pseudo, matrices }: Action,
  element: Element,
  values: Values,
): Values {
  const { shape } = values, { permutation, matrix } = element;
  const refuse = (reason: string): never => {
    throw new InputError(
      `The action "${action}" does not fit ${name}, which is ${describeShape(shape)}: ${reason}.`,
    );
  };
  const places = (axes ?? DEFAULT_AXES[action]).map((axis) =>
    axis < 0 ? axis + shape.length : axis
  );
  if (
    places.some((axis) => axis < 1 || axis >= shape.length) || new Set(places).size < places.length
  ) {
    refuse("its `axes` must be different axes of it, and not the first, which counts the samples");
  }
  const linear = (rows: Rows) =>
    places.reduce((moved, axis) => {
      if (shape[axis] % rows.length !== 0) {
        refuse(`axis ${axis} needs a multiple of ${rows.length}`);
      }
      const terms = rows.map((row) => [...row.entries()].filter(([, factor]) => factor !== 0));
      return mixed(moved, rows.length, sizeOf(shape.slice(axis + 1)), terms);
    }, values);
  const plane = () =>
    matrix?.length === 2
      ? matrix
      : refuse("it needs a group of the plane: Z(n), D(n), SO(2) or O(2)");
  const moves = {
    invariant: () => values,
    permute: () =>
      places.reduce((moved, axis) => {
        const order = permutation ?? refuse("it needs the group S(n), Z(n) or D(n)"),
          terms: [number, number][][] = [];
        if (shape[axis] % order.length !== 0) {
          refuse(`axis ${axis} needs a multiple of ${order.length}`);
        }
        order.forEach((to, from) => terms[to] = [[from, 1]]);
        return mixed(moved, order.length, sizeOf(shape.slice(axis)) / order.length, terms);
      }, values),
    vector: () => linear(matrix ?? refuse("it needs the group SO(n), O(n), Z(n) or D(n)")),
    image() {
      if (places.length !== 2) refuse("it needs two `axes`, the height and the width");
      if (!plane().flat().every(Number.isInteger)) {
        refuse("it needs the group Z(2), Z(4), D(1), D(2) or D(4)");
      }
      return turnedImage(values, places, plane());
    },
    hue: () =>
      shape[places[0]] === 3
        ? linear(hueMatrix(plane()))
        : refuse("set `axes` to that of the 3 colours"),
    matrices: () =>
      linear(matrices?.[element.index] ?? refuse('it needs the group "explicit", and `matrices`')),
  };
  const moved = moves[action]();
  return pseudo && element.sign < 0 ? new Tensor(moved.shape, moved.data.map((x) => -x)) : moved;
}
