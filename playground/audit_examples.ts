/** The audit panel's examples. This file runs on the server, which serves what it makes. */
import {
  DIM,
  ELEMENT_TYPES,
  GRAPH,
  MODEL,
  OPSET,
  SHAPE,
  TENSOR_TYPE,
  TYPE,
  VALUE,
} from "../src/formats/onnx/model.ts";
import { nodeOf, NodeWriter } from "../src/formats/onnx/node_writer.ts";
import { type Message, message } from "../src/formats/onnx/wire.ts";
import { Random } from "../src/numeric/random.ts";

const IR_VERSION = 8, OPSET_VERSION = 13, POINTS = 32;

function vectors(name: string): Message {
  const dims = [message({ [DIM.symbol]: "n" }), message({ [DIM.value]: 3 })];
  const tensor = message({
    [TENSOR_TYPE.element]: ELEMENT_TYPES.float32,
    [TENSOR_TYPE.shape]: message({ [SHAPE.dims]: dims }),
  });
  return message({ [VALUE.name]: name, [VALUE.type]: message({ [TYPE.tensor]: tensor }) });
}

/** x tanh(|x|^2), which commutes with O(3), unless a `bias` strengthens one axis. */
export function forceField(bias: number): Message {
  const writer = new NodeWriter("", OPSET_VERSION);
  const gain = writer.add("Tanh", [writer.add("ReduceSumSquare", ["x"], { axes: [1] })]);
  const force = writer.add("Mul", [
    writer.add("Mul", ["x", gain]),
    writer.constant([1, 1, 1 + bias], "float32"),
  ]);
  return message({
    [MODEL.irVersion]: IR_VERSION,
    [MODEL.opsets]: message({ [OPSET.version]: OPSET_VERSION }),
    [MODEL.graph]: message({
      [GRAPH.name]: "force field",
      [GRAPH.nodes]: [...writer.nodes, nodeOf("Identity", [force], ["force"])],
      [GRAPH.inputs]: vectors("x"),
      [GRAPH.outputs]: vectors("force"),
    }),
  });
}

export function points(): string {
  const random = new Random(1);
  return JSON.stringify(Array.from({ length: POINTS }, () => [...random.normals(3)]));
}
