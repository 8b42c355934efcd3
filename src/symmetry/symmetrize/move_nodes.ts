/**
 * A move, as ONNX nodes that mean the same in every opset from 7. Whatever only rearranges numbers
 * is done without arithmetic, so it is exact, and works on any type and beside infinities.
 */
import {
  ELEMENT_TYPES,
  type ElementType,
  GRAPH,
  TENSOR_TYPE,
  TYPE,
  VALUE,
} from "../../formats/onnx/model.ts";
import { nodeOf, type NodeWriter } from "../../formats/onnx/node_writer.ts";
import { message } from "../../formats/onnx/wire.ts";
import { InputError } from "../../input_error.ts";
import type { Rows } from "../../numeric/linear_algebra.ts";
import { range } from "../../numeric/numbers.ts";
import type { Move } from "../audit/actions.ts";

export interface Operand {
  /** For messages. */
  label: string;
  type: ElementType;
  /** As the audit sees it, with NaN for a free extent. */
  shape: number[];
  /** 1 if the model lacks that first axis, and takes a sample at a time. */
  skipped: number;
}

/** A longer axis is treated as free, so that a declared extent never sizes a table. */
const MOST_INDICES = 4096, BEFORE_FIRST = -(2 ** 62);

export const isFloat = (type?: ElementType) => !!type?.startsWith("float");

/** The type to do arithmetic in. */
export const workingType = (type: ElementType) =>
  ["float64", "int32", "int64"].includes(type) ? "float64" : "float32";

function swapped(out: NodeWriter, x: string, rank: number, a: number, b: number): string {
  return a === b ? x : out.add("Transpose", [x], { perm: range(0, rank).with(a, b).with(b, a) });
}

/** From `count` - 1 down to 0. Before opset 10 there is neither Range nor a backward Slice. */
function countdown(out: NodeWriter, count: string): string {
  const [turn, going, left, still, next, item] = range(0, 6).map(() => out.name());
  const scalar = (name: string) => {
    const element = ELEMENT_TYPES[name === going || name === still ? "bool" : "int64"];
    const tensor = message({ [TENSOR_TYPE.element]: element, [TENSOR_TYPE.shape]: message({}) });
    return message({ [VALUE.name]: name, [VALUE.type]: message({ [TYPE.tensor]: tensor }) });
  };
  const one = out.constant([1], "int64", []), indices = out.name();
  const graph = message({
    [GRAPH.nodes]: [
      nodeOf("Identity", [going], [still]),
      nodeOf("Sub", [left, one], [next]),
      nodeOf("Identity", [next], [item]),
    ],
    [GRAPH.name]: indices,
    [GRAPH.inputs]: [turn, going, left].map(scalar),
    [GRAPH.outputs]: [still, next, item].map(scalar),
  });
  const start = [count, out.cast(one, "int64", "bool"), count];
  out.nodes.push(nodeOf("Loop", start, [out.name(), indices], { body: { graph } }));
  return indices;
}

function reversed(out: NodeWriter, x: string, axis: number, extent: number): string {
  if (out.opset >= 10) {
    return out.add("Slice", [x, ...[-1, BEFORE_FIRST, axis, -1].map((n) => out.constant([n]))]);
  }
  const indices = extent <= MOST_INDICES
    ? out.constant(range(0, extent).reverse())
    : countdown(out, out.add("Gather", [out.add("Shape", [x]), out.constant([axis], "int64", [])]));
  return out.add("Gather", [x, indices], { axis });
}

function turned(
  out: NodeWriter,
  x: string,
  shape: number[],
  [down, across]: number[],
  [[a, b], [c, d]]: Rows,
): string {
  const sideways = a === 0;
  // The sides are equal if both are fixed, and one that is free may be either.
  const extent = (axis: number) => sideways ? Math.max(shape[down], shape[across]) : shape[axis];
  if (sideways) x = swapped(out, x, shape.length, down, across);
  if (sideways ? b > 0 : a < 0) x = reversed(out, x, across, extent(across));
  return (sideways ? c > 0 : d < 0) ? reversed(out, x, down, extent(down)) : x;
}

/** Works on an axis as the last two, of the extents `split`. A size that does not divide fails. */
function whileSplit(
  out: NodeWriter,
  x: string,
  rank: number,
  axis: number,
  split: number[],
  work: (x: string) => string,
): string {
  const last = swapped(out, x, rank, axis, rank - 1);
  const done = work(
    out.add("Reshape", [last, out.constant([...Array(rank - 1).fill(0), ...split])]),
  );
  return swapped(out, out.add("Reshape", [done, out.add("Shape", [last])]), rank, axis, rank - 1);
}

/** Place i takes from `sources[i]`: among equal runs of the axis, or else within each tuple along it. */
function gathered(
  out: NodeWriter,
  x: string,
  shape: number[],
  axis: number,
  sources: number[],
  runs: boolean,
): string {
  if (sources.every((from, to) => from === to)) return x;
  const n = sources.length, rank = shape.length, length = shape[axis] / n;
  const gather = (x: string, indices: number[], axis: number) =>
    out.add("Gather", [x, out.constant(indices)], { axis });
  if (shape[axis] <= MOST_INDICES) {
    const source = (i: number) =>
      runs ? sources[Math.floor(i / length)] * length + i % length : i - i % n + sources[i % n];
    return gather(x, range(0, shape[axis]).map(source), axis);
  }
  return whileSplit(
    out,
    x,
    rank,
    axis,
    runs ? [n, -1] : [-1, n],
    (x) => gather(x, sources, runs ? rank - 1 : rank),
  );
}

/** Does arithmetic with `factors` in the working type, if the array's own type can hold the result. */
function computed(
  out: NodeWriter,
  x: string,
  { label, type }: Operand,
  factors: number[],
  work: (x: string) => string,
): string {
  const signed = type.startsWith("int");
  if (!isFloat(type) && !(signed && factors.every(Number.isInteger))) {
    throw new InputError(
      `The group takes ${label}, which is ${type}, to ${
        signed ? "fractions" : "negative numbers or fractions"
      }, and rounding ` +
        "would break the symmetry. Use a group that only rearranges it, such as Z(3) for hue, or export the model with a float input.",
    );
  }
  return out.cast(work(out.cast(x, type, workingType(type))), workingType(type), type);
}

function multiplied(
  out: NodeWriter,
  x: string,
  operand: Operand,
  shape: number[],
  axis: number,
  given: Rows,
): string {
  // A third of a turn of hue is a permutation, but for rounding.
  const rows = given.map((row) =>
    row.map((x) => Math.abs(x - Math.round(x)) < 1e-12 ? Math.round(x) : x)
  );
  const n = rows.length, rank = shape.length, type = workingType(operand.type);
  const sources = rows.map((row) => row.findIndex((x) => x !== 0));
  const single = rows.every((row, to) => row.findLastIndex((x) => x !== 0) === sources[to]);
  const factors = single
    ? rows.map((row, to) => row[sources[to]])
    : range(0, n).flatMap((from) => rows.map((row) => row[from]));
  if (single) x = gathered(out, x, shape, axis, sources, false);
  if (single && factors.every((factor) => factor === 1)) return x;
  const apply = (x: string) =>
    out.add(single ? "Mul" : "MatMul", [x, out.constant(factors, type, single ? [n] : [n, n])]);
  return computed(
    out,
    x,
    operand,
    factors,
    (x) =>
      shape[axis] === n && axis === rank - 1
        ? apply(x)
        : whileSplit(out, x, rank, axis, [shape[axis] / n || -1, n], apply),
  );
}

/** Returns the name of the moved array, which is `x` itself if the move does nothing. */
export function writeMove(
  out: NodeWriter,
  x: string,
  operand: Operand,
  { steps, negated }: Move,
): string {
  const { label, skipped } = operand, shape = operand.shape.slice(skipped);
  for (const step of steps) {
    if ("plane" in step) {
      const axes = step.axes.map((axis) => axis - skipped),
        [height, width] = axes.map((axis) => shape[axis]);
      if (step.plane[0][0] === 0 && Math.abs(height - width) > 0) {
        throw new InputError(
          `The model fixes ${label} at ${height} x ${width}, which a quarter turn does not fit. ` +
            "Use D(2), Z(2) or D(1), or export it with a square or a free size.",
        );
      }
      x = turned(out, x, shape, axes, step.plane);
    } else if ("rows" in step) {
      x = multiplied(out, x, operand, shape, step.axis - skipped, step.rows);
    } else {
      const sources = step.order.map((_, to) => step.order.indexOf(to));
      x = gathered(out, x, shape, step.axis - skipped, sources, true);
    }
  }
  return negated ? computed(out, x, operand, [-1], (x) => out.add("Neg", [x])) : x;
}
