/** Writes small ONNX models, as protocol buffers. */
import { concatenate } from "../../src/formats/concatenate.ts";

export const FLOAT = 1, BYTE = 2, INT64 = 7, BOOL = 9, HALF = 10, DOUBLE = 11;
const ARRAYS = {
  [FLOAT]: Float32Array,
  [INT64]: BigInt64Array,
  [BOOL]: Uint8Array,
  [HALF]: Float16Array,
  [DOUBLE]: Float64Array,
};

const varint = (n) => n < 128 ? [n] : [n % 128 + 128, ...varint(Math.floor(n / 128))];

/** Each field is [number, value], and a list of fields is a message. */
export function message(fields) {
  return concatenate(fields.flatMap(([number, value]) => {
    if (typeof value === "number") return [Uint8Array.of(...varint(8 * number), ...varint(value))];
    const bytes = typeof value === "string"
      ? new TextEncoder().encode(value)
      : Array.isArray(value)
      ? message(value)
      : value;
    return [Uint8Array.of(...varint(8 * number + 2), ...varint(bytes.length)), bytes];
  }));
}

export function constant(name, shape, values, type = FLOAT) {
  const data = ARRAYS[type].from(type === INT64 ? values.map(BigInt) : values);
  return [...shape.map((extent) => [1, extent]), [2, type], [8, name], [
    9,
    new Uint8Array(data.buffer),
  ]];
}

export function externalConstant(name, shape, location) {
  return [...shape.map((extent) => [1, extent]), [2, FLOAT], [8, name], [13, [[1, "location"], [
    2,
    location,
  ]]], [14, 1]];
}

/** An attribute is a whole number, a list of them, a `graph`, or `{ tensor }`. */
export function node(operator, inputs, outputs, attributes = {}) {
  const attribute = ([name, value]) => [5, [
    [1, name],
    ...typeof value === "number"
      ? [[3, value], [20, 2]]
      : Array.isArray(value)
      ? [...value.map((x) => [8, x]), [20, 7]]
      : value.tensor
      ? [[5, value.tensor], [20, 4]]
      : [[6, value], [20, 5]],
  ]];
  return [...inputs.map((name) => [1, name]), ...[outputs].flat().map((name) => [2, name]), [
    4,
    operator,
  ], ...Object.entries(attributes).map(attribute)];
}

/** Inputs and outputs are {name: [type, shape]}, and a shape may be left out. */
export function graph({ nodes, constants = [], inputs, outputs }) {
  const shapeOf = (
    shape,
  ) => [2, shape.map((extent) => [1, [[typeof extent === "number" ? 1 : 2, extent]]])];
  const values = (number, all) =>
    Object.entries(all).map((
      [name, [type, shape]],
    ) => [number, [[1, name], [2, [[1, [[1, type], ...shape ? [shapeOf(shape)] : []]]]]]]);
  return message([
    ...nodes.map((each) => [1, each]),
    [2, "test"],
    ...constants.map((each) => [5, each]),
    ...values(11, inputs),
    ...values(12, outputs),
  ]);
}

/** `more` holds further fields of the model. */
export const model = ({ version = 8, opset = 13, more = [], ...definition }) =>
  message([[1, version], [7, graph(definition)], [8, [[2, opset]]], ...more]);

/** y = x W tanh(|x|^2) on the last axis, which commutes with rotations when W is the identity. */
export function radialModel(perturbation = 0, type = FLOAT, batch = "n") {
  return model({
    inputs: { x: [type, [batch, 5, 3]] },
    outputs: { y: [type] },
    constants: [
      constant("W", [3, 3], [1 + perturbation, 0, 0, 0, 1, 0, 0, 0, 1], type),
      constant("ones", [3, 1], [1, 1, 1], type),
    ],
    nodes: [
      node("Mul", ["x", "x"], "squares"),
      node("MatMul", ["squares", "ones"], "radius"),
      node("Tanh", ["radius"], "gain"),
      node("MatMul", ["x", "W"], "mixed"),
      node("Mul", ["mixed", "gain"], "y"),
    ],
  });
}
