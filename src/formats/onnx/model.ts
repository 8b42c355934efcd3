/** The parts of onnx.proto that rewriting a graph needs, and what a model declares of itself. */
import { InputError, quote, refuseOver } from "../../input_error.ts";
import { corrupt, fieldsOf, integer, type Message, part, parts, text } from "./wire.ts";

export const MODEL = { irVersion: 1, graph: 7, opsets: 8, metadata: 14, functions: 25 };
export const OPSET = { domain: 1, version: 2 };
export const ENTRY = { key: 1, value: 2 };
export const FUNCTION = {
  name: 1,
  inputs: 4,
  outputs: 5,
  nodes: 7,
  opsets: 9,
  domain: 10,
  defaults: 11,
};
export const GRAPH = {
  nodes: 1,
  name: 2,
  initializers: 5,
  inputs: 11,
  outputs: 12,
  values: 13,
  sparse: 15,
};
export const NODE = { inputs: 1, outputs: 2, name: 3, operator: 4, attributes: 5, domain: 7 };
export const ATTRIBUTE = {
  name: 1,
  int: 3,
  tensor: 5,
  graph: 6,
  ints: 8,
  tensors: 10,
  graphs: 11,
  type: 20,
  sparse: 22,
  sparses: 23,
};
export const TENSOR = { dims: 1, type: 2, name: 8, raw: 9, location: 14 };
export const SPARSE = { values: 1, indices: 2 };
export const VALUE = { name: 1, type: 2 };
export const TYPE = { tensor: 1 };
export const TENSOR_TYPE = { element: 1, shape: 2 };
export const SHAPE = { dims: 1 };
export const DIM = { value: 1, symbol: 2 };

export const ELEMENT_TYPES = {
  float32: 1,
  uint8: 2,
  int8: 3,
  uint16: 4,
  int16: 5,
  int32: 6,
  int64: 7,
  string: 8,
  bool: 9,
  float16: 10,
  float64: 11,
  uint32: 12,
  uint64: 13,
  bfloat16: 16,
};
export type ElementType = keyof typeof ELEMENT_TYPES;

export interface Port {
  name: string;
  /** Absent for a sequence, a map or a rare type. */
  type?: ElementType;
  /** A free extent is its symbol, which may be empty. Absent if even the rank is not declared. */
  shape?: (number | string)[];
}

export interface OnnxModel {
  bytes: Message;
  graph: Message;
  /** The version of the standard operators, or 0 if it has none. */
  opset: number;
  /** Without the initializers, which older exporters list among them. */
  inputs: Port[];
  outputs: Port[];
}

const MOST_FIELDS = 2 ** 22, MOST_DEPTH = 96, EXTERNAL = 1;

/** Every way from a model to a tensor. */
const CHILDREN: Record<string, Record<number, string>> = {
  model: { [MODEL.graph]: "graph", [MODEL.functions]: "function" },
  function: { [FUNCTION.nodes]: "node", [FUNCTION.defaults]: "attribute" },
  graph: { [GRAPH.nodes]: "node", [GRAPH.initializers]: "tensor", [GRAPH.sparse]: "sparse" },
  node: { [NODE.attributes]: "attribute" },
  attribute: {
    [ATTRIBUTE.tensor]: "tensor",
    [ATTRIBUTE.tensors]: "tensor",
    [ATTRIBUTE.graph]: "graph",
    [ATTRIBUTE.graphs]: "graph",
    [ATTRIBUTE.sparse]: "sparse",
    [ATTRIBUTE.sparses]: "sparse",
  },
  sparse: { [SPARSE.values]: "tensor", [SPARSE.indices]: "tensor" },
};

/** After this, a walk of the graphs is bounded in depth and in what it allocates. */
function checkStructure(model: Message): void {
  let count = 0;
  (function visit(bytes: Message, kind: string, depth: number) {
    if (depth > MOST_DEPTH) throw corrupt("its graphs are nested too deeply");
    if (kind === "tensor") {
      if (integer(bytes, TENSOR.location) !== EXTERNAL) return;
      throw new InputError(
        `The model keeps ${
          quote(text(bytes, TENSOR.name))
        } in external files, which are never opened. Save it as one file.`,
      );
    }
    for (const { number, value } of fieldsOf(bytes)) {
      if (!(value instanceof Uint8Array)) continue;
      // A tree ensemble has a string in an attribute for each of its branches.
      if (kind !== "attribute" || number in CHILDREN[kind]) {
        refuseOver(
          ++count,
          MOST_FIELDS,
          "The count of the model's nodes and names",
          "Use a smaller model.",
        );
      }
      if (number in CHILDREN[kind]) visit(value, CHILDREN[kind][number], depth + 1);
    }
  })(model, "model", 0);
}

function portOf(value: Message): Port {
  const tensor = part(part(value, VALUE.type), TYPE.tensor),
    code = integer(tensor, TENSOR_TYPE.element);
  const extentOf = (dim: Message) => {
    const extent = integer(dim, DIM.value);
    return extent > 0 ? extent : text(dim, DIM.symbol);
  };
  return {
    name: text(value, VALUE.name),
    type: (Object.keys(ELEMENT_TYPES) as ElementType[]).find((type) =>
      ELEMENT_TYPES[type] === code
    ),
    shape: parts(tensor, TENSOR_TYPE.shape).map((shape) => parts(shape, SHAPE.dims).map(extentOf))
      .at(-1),
  };
}

export const isStandard = (domain: string) => domain === "" || domain === "ai.onnx";

export function initializerNames(graph: Message): string[] {
  const sparse = parts(graph, GRAPH.sparse).map((each) => part(each, SPARSE.values));
  return [...parts(graph, GRAPH.initializers), ...sparse].map((each) => text(each, TENSOR.name));
}

export function subgraphsOf(node: Message): Message[] {
  return parts(node, NODE.attributes).flatMap((
    attribute,
  ) => [...parts(attribute, ATTRIBUTE.graph), ...parts(attribute, ATTRIBUTE.graphs)]);
}

export function readOnnx(bytes: Uint8Array): OnnxModel {
  checkStructure(bytes);
  const graph = part(bytes, MODEL.graph), opsets = parts(bytes, MODEL.opsets);
  if (graph.length === 0 || opsets.length === 0) {
    throw corrupt("it lacks a graph or an operator set");
  }
  const standard = opsets.findLast((opset) => isStandard(text(opset, OPSET.domain)));
  const weights = new Set(initializerNames(graph));
  return {
    bytes,
    graph,
    opset: standard ? integer(standard, OPSET.version) : 0,
    inputs: parts(graph, GRAPH.inputs).map(portOf).filter(({ name }) => !weights.has(name)),
    outputs: parts(graph, GRAPH.outputs).map(portOf),
  };
}
