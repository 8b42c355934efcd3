/**
 * G-RepsNet for a small finite group (Basu, Lohit and Brand 2024, section 4.3): an ordinary MLP on
 * every transformed input, with each transform undone before the average.
 */
import type { Variable } from "../../../learning/device/tape.ts";
import type { Rows } from "../../../numeric/linear_algebra.ts";
import { actionOf } from "../../linear/elements.ts";
import { type Representation, tensorSize, widthOf } from "../../linear/representation.ts";
import { BlockMap } from "../../../learning/layers/block_map.ts";
import type { Layers } from "../../../learning/layers/layers.ts";
import { perceptron } from "../perceptron.ts";

/** The nonzero entries of an element's matrix on a representation. */
function entriesOf(
  element: Rows,
  terms: Representation,
): [row: number, column: number, value: number][] {
  let start = 0;
  return terms.flatMap((term) => {
    const size = tensorSize(term, element.length),
      act = actionOf(element, [{ ...term, copies: 1 }]);
    const own = Array.from(
      { length: size },
      (_, column) =>
        [...act(new Float64Array(size).fill(1, column, column + 1))].flatMap((x, row) =>
          Math.abs(x) > 1e-12 ? [[row, column, x]] : []
        ),
    ).flat();
    return Array.from({ length: term.copies }, () => (start += size) - size).flatMap((at) =>
      own.map(([row, column, x]): [number, number, number] => [at + row, at + column, x])
    );
  });
}

/** `elements` are the whole group, each beside its inverse. */
export function averaged(
  elements: [Rows, Rows][],
  input: Representation,
  output: Representation,
  shape: { width: number; depth: number },
) {
  const { length: order } = elements,
    [inWidth, outWidth] = [input, output].map((terms) => widthOf(terms, elements[0][0].length));
  const copying = BlockMap.linear(
    order * inWidth,
    inWidth,
    elements.flatMap(([element], k) =>
      entriesOf(element, input).map((
        [row, column, x],
      ): [number, number, number] => [k * inWidth + row, column, x])
    ),
  );
  const averaging = BlockMap.linear(
    outWidth,
    order * outWidth,
    elements.flatMap(([, inverse], k) =>
      entriesOf(inverse, output).map((
        [row, column, x],
      ): [number, number, number] => [row, k * outWidth + column, x / order])
    ),
  );
  return (layers: Layers, rows: Variable) => {
    const { outputs, features } = perceptron(
      layers,
      layers.sum(layers.map(copying, [rows], 1, inWidth)),
      outWidth,
      shape,
    );
    return {
      outputs: layers.sum(layers.map(averaging, [outputs], 1, outWidth)),
      features: layers.sum(layers.mean(features, order)),
    };
  };
}
