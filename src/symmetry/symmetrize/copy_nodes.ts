/**
 * Repeats a graph's nodes without repeating its weights. Nodes that do not depend on a moved input
 * are shared, and so are initializers. Weights that sit inside a node are first taken out of it.
 */
import {
  ATTRIBUTE,
  DIM,
  FUNCTION,
  GRAPH,
  initializerNames,
  isStandard,
  NODE,
  SHAPE,
  SPARSE,
  subgraphsOf,
  TENSOR,
  TENSOR_TYPE,
  TYPE,
  VALUE,
} from "../../formats/onnx/model.ts";
import { nodeOf, type NodeWriter } from "../../formats/onnx/node_writer.ts";
import {
  edited,
  extended,
  type Message,
  message,
  parts,
  REMOVE,
  text,
  textOf,
  texts,
} from "../../formats/onnx/wire.ts";

export const OWN_DOMAIN = "probity";
/** Smaller constants are shapes and axes, which a runtime wants beside the node that reads them. */
const LEAST_WEIGHT = 256, LEAST_WRAPPED = 2048;

const valueNames = (graph: Message, field: number) =>
  parts(graph, field).map((value) => text(value, VALUE.name));

function definedIn(graph: Message): string[] {
  const made = parts(graph, GRAPH.nodes).flatMap((node) => texts(node, NODE.outputs));
  return [...valueNames(graph, GRAPH.inputs), ...initializerNames(graph), ...made];
}

/** Of values and of nodes, at every depth. */
export function namesIn(graph: Message): string[] {
  const inner = (node: Message) => [text(node, NODE.name), ...subgraphsOf(node).flatMap(namesIn)];
  return [
    ...definedIn(graph),
    ...valueNames(graph, GRAPH.values),
    ...parts(graph, GRAPH.nodes).flatMap(inner),
  ];
}

/** A subgraph also reads values around it, which its node does not list. */
function readBy(node: Message): string[] {
  const captured = (graph: Message) => {
    const own = new Set(definedIn(graph));
    return [...parts(graph, GRAPH.nodes).flatMap(readBy), ...valueNames(graph, GRAPH.outputs)]
      .filter((name) => !own.has(name));
  };
  return [...texts(node, NODE.inputs), ...subgraphsOf(node).flatMap(captured)];
}

/** The nodes that depend on some values, whatever their order. */
export function downstream(nodes: Message[], sources: string[]): Set<Message> {
  const reads = nodes.flatMap((node) => readBy(node).map((name) => ({ name, node })));
  const readers = Map.groupBy(reads, ({ name }) => name);
  const reached = new Set(sources), found = new Set<Message>();
  for (const name of reached) {
    for (const { node } of readers.get(name) ?? []) {
      if (found.has(node)) continue;
      found.add(node);
      for (const output of texts(node, NODE.outputs)) if (output) reached.add(output);
    }
  }
  return found;
}

function withSubgraphs(node: Message, change: (graph: Message) => Message): Message {
  return edited(node, {
    [NODE.attributes]: (attribute) =>
      edited(attribute, { [ATTRIBUTE.graph]: change, [ATTRIBUTE.graphs]: change }),
  });
}

/** Moves the weights of a node's subgraphs to the main graph, and leaves an Identity for each. */
export function hoisted(out: NodeWriter, node: Message): Message {
  return withSubgraphs(node, (graph) => {
    const inputs = new Set(valueNames(graph, GRAPH.inputs)), links: Message[] = [];
    const rest = edited(graph, {
      [GRAPH.initializers](tensor) {
        const name = text(tensor, TENSOR.name);
        if (tensor.length < LEAST_WEIGHT || inputs.has(name)) return tensor;
        links.push(nodeOf("Identity", [out.add("Constant", [], { value: { tensor } })], [name]));
      },
      [GRAPH.nodes](inner) {
        const constant = text(inner, NODE.operator) === "Constant" &&
          isStandard(text(inner, NODE.domain));
        if (!constant || inner.length < LEAST_WEIGHT) return hoisted(out, inner);
        const name = out.name();
        out.nodes.push(edited(inner, { [NODE.outputs]: () => name, [NODE.name]: REMOVE }));
        return nodeOf("Identity", [name], texts(inner, NODE.outputs));
      },
    });
    const nodes = [...links, ...parts(rest, GRAPH.nodes)];
    return extended(edited(rest, { [GRAPH.nodes]: REMOVE }), { [GRAPH.nodes]: nodes });
  });
}

/** A tree ensemble keeps its weights in attributes, and only a local function can share those. */
export function wrapped(
  out: NodeWriter,
  node: Message,
  opsets: Message[],
): { call: Message; definition?: Message } {
  const bytes = parts(node, NODE.attributes).reduce((sum, { length }) => sum + length, 0);
  if (bytes < LEAST_WRAPPED || subgraphsOf(node).length > 0) return { call: node };
  const name = out.name();
  const [inputs, outputs] = [NODE.inputs, NODE.outputs].map((field) =>
    [...new Set(texts(node, field))].filter(Boolean)
  );
  return {
    call: extended(nodeOf(name, inputs, outputs), { [NODE.domain]: OWN_DOMAIN }),
    definition: message({
      [FUNCTION.name]: name,
      [FUNCTION.inputs]: inputs,
      [FUNCTION.outputs]: outputs,
      [FUNCTION.nodes]: node,
      [FUNCTION.opsets]: opsets,
      [FUNCTION.domain]: OWN_DOMAIN,
    }),
  };
}

/** In a copy that sees a turned image, "height" is no longer the height. */
const withoutSymbols = [TYPE.tensor, TENSOR_TYPE.shape, SHAPE.dims].reduceRight(
  (inner, field) => (bytes: Message) => edited(bytes, { [field]: inner }),
  (dim: Message) => edited(dim, { [DIM.symbol]: REMOVE }),
);

/** `outer` renames the values around the node. Its own name, and what its subgraphs define, get `prefix`. */
export function renamed(node: Message, prefix: string, outer: (name: string) => string): Message {
  const around = (name: Message) => name.length > 0 ? outer(textOf(name)) : name;
  const own = edited(node, {
    [NODE.inputs]: around,
    [NODE.outputs]: around,
    [NODE.name]: (name) => name.length > 0 ? prefix + textOf(name) : name,
  });
  return withSubgraphs(own, (graph) => {
    const defined = new Set(definedIn(graph));
    const inner = (name: string) => defined.has(name) ? prefix + name : outer(name);
    const within = (name: Message) => inner(textOf(name));
    const tensor = (bytes: Message) => edited(bytes, { [TENSOR.name]: within });
    const value = (bytes: Message) =>
      edited(bytes, { [VALUE.name]: within, [VALUE.type]: withoutSymbols });
    return edited(graph, {
      [GRAPH.nodes]: (each) => renamed(each, prefix, inner),
      [GRAPH.initializers]: tensor,
      [GRAPH.sparse]: (sparse) => edited(sparse, { [SPARSE.values]: tensor }),
      [GRAPH.inputs]: value,
      [GRAPH.outputs]: value,
      [GRAPH.values]: value,
    });
  });
}
