/**
 * Rewrites a model f as the mean over g of g⁻¹ f(g x) (Basu et al., G-RepsNet, section 4.3). The
 * graph is repeated for each element. A larger batch would not fit a model whose batch is fixed, or
 * an oblong image beside its quarter turn, and several runtimes lack Loop.
 */
import {
  ENTRY,
  GRAPH,
  MODEL,
  NODE,
  type OnnxModel,
  OPSET,
  type Port,
} from "../../formats/onnx/model.ts";
import { nodeOf, NodeWriter } from "../../formats/onnx/node_writer.ts";
import {
  edited,
  extended,
  integer,
  message,
  parts,
  REMOVE,
  text,
  texts,
} from "../../formats/onnx/wire.ts";
import { InputError, quote, refuseOver } from "../../input_error.ts";
import { type Action, INVARIANT, moveOf } from "../audit/actions.ts";
import { byName, type Claim, type Each } from "../audit/audit.ts";
import type { Element } from "../audit/groups.ts";
import { downstream, hoisted, namesIn, OWN_DOMAIN, renamed, wrapped } from "./copy_nodes.ts";
import type { FiniteGroup } from "./finite_group.ts";
import { isFloat, type Operand, workingType, writeMove } from "./move_nodes.ts";
import type { Layout } from "./samples.ts";

const OLDEST_OPSET = 7, ADDED_OPSET = 11, IR_WITH_FUNCTIONS = 8;
const MOST_NODES = 2 ** 17, MOST_NODE_BYTES = 2 ** 27;
const NOTE = "probity.symmetrized.";

/** Refuses what no group could average. */
export function checkAverageable({ opset, graph, outputs }: OnnxModel): void {
  if (opset > 0 && opset < OLDEST_OPSET) {
    throw new InputError(
      `The model has opset ${opset}, but needs ${OLDEST_OPSET} or later. Raise it with onnx.version_converter.`,
    );
  }
  const made = new Set(parts(graph, GRAPH.nodes).flatMap((node) => texts(node, NODE.outputs)));
  for (const { name, type } of outputs) {
    if (!isFloat(type)) {
      throw new InputError(
        `The output ${quote(name)} is ${
          type ?? "not an array of floats"
        }, which cannot be averaged. Export the model with only ` +
          "float16, float32 or float64 outputs, such as its scores, and take labels from their average.",
      );
    }
    if (!made.has(name)) {
      throw new InputError(
        `No node makes the output ${
          quote(name)
        }, so its average cannot take that name. Give it an Identity node.`,
      );
    }
  }
}

/** The keys of the notes that earlier averaging left. */
export function earlierNotes({ bytes }: OnnxModel): string[] {
  return parts(bytes, MODEL.metadata).map((entry) => text(entry, ENTRY.key)).filter((key) =>
    key.startsWith(NOTE)
  );
}

function firstFree(taken: (count: number) => boolean): number {
  let count = 1;
  while (taken(count)) count++;
  return count;
}

function noteOf(model: OnnxModel, { group, input, output = INVARIANT }: Claim, order: number) {
  const earlier = new Set(earlierNotes(model));
  const plain = (_: string, value: unknown) =>
    value instanceof Map ? Object.fromEntries(value) : value;
  return message({
    [ENTRY.key]: NOTE + firstFree((count) => earlier.has(NOTE + count)),
    [ENTRY.value]: JSON.stringify({ group, order, input, output }, plain),
  });
}

/** For each array, a function that writes the nodes by which an element moves it. */
function moversOf(
  out: NodeWriter,
  side: "input" | "output",
  ports: Port[],
  given: Each<Action>,
  { ranks, skipped }: Layout,
) {
  const actions = byName(side, given, ports.map(({ name }) => name), INVARIANT);
  return new Map(ports.map(({ name, type, shape: declared }) => {
    const action = actions.get(name)!, label = `the ${side} ${quote(name)}`, rank = ranks.get(name);
    const stated = declared &&
      [...Array(skipped).fill(NaN), ...declared.map((x) => typeof x === "number" ? x : NaN)];
    const shape = rank === undefined || rank === stated?.length ? stated : Array(rank).fill(NaN);
    if (!shape && action.action !== "invariant") {
      throw new InputError(
        `The model does not declare the shape of ${label}. Give \`inputs\`, which will show it.`,
      );
    }
    // The mean of half-precision outputs is taken in single precision, and rounded once.
    const operand: Operand = {
      label,
      type: side === "output" ? workingType(type!) : type!,
      shape: shape ?? [],
      skipped,
    };
    return [
      name,
      (x: string, element: Element) =>
        writeMove(out, x, operand, moveOf(label, action, element, operand.shape)),
    ];
  }));
}

/** In pairs, so that rounding grows with the logarithm of the order. */
function sumOf(out: NodeWriter, terms: string[]): string {
  if (terms.length === 1) return terms[0];
  const half = terms.length >> 1;
  return out.add("Add", [sumOf(out, terms.slice(0, half)), sumOf(out, terms.slice(half))]);
}

export function averaged(
  model: OnnxModel,
  claim: Claim,
  { members, input, output = INVARIANT }: FiniteGroup,
  layout: Layout,
): Uint8Array {
  const stems = new Set(namesIn(model.graph).map((name) => /^sym\d+_/.exec(name)?.[0]));
  const prefix = `sym${firstFree((count) => stems.has(`sym${count}_`))}_`;
  const out = new NodeWriter(prefix, model.opset || ADDED_OPSET), order = members.length;
  const forth = moversOf(out, "input", model.inputs, input, layout);
  const back = moversOf(out, "output", model.outputs, output, layout);
  const fed = members.map(({ element }) =>
    new Map([...forth].map(([name, move]) => [name, move(name, element)]))
  );
  const moving = [...forth.keys()].filter((name) =>
    fed.some((inputs) => inputs.get(name) !== name)
  );

  const opsets = parts(model.bytes, MODEL.opsets), functions = [];
  const nodes = parts(model.graph, GRAPH.nodes),
    dependent = downstream(nodes, moving),
    repeated = [];
  for (const [i, node] of nodes.entries()) {
    if (!dependent.has(node)) continue;
    const { call, definition } = wrapped(out, hoisted(out, node), opsets);
    repeated.push(nodes[i] = call);
    if (definition) functions.push(definition);
  }
  const remedy = "Use a smaller group or a smaller model.";
  refuseOver(order * repeated.length, MOST_NODES, "The count of nodes in the result", remedy);
  const bytes = repeated.reduce((sum, { length }) => sum + length, 0);
  refuseOver(order * bytes, MOST_NODE_BYTES, "The size in bytes of the result's nodes", remedy);

  // The identity's copy is the graph as it was, but that its outputs give up their names.
  const first = (name: string) => back.has(name) ? `${prefix}0_${name}` : name;
  const varying = new Set(repeated.flatMap((node) => texts(node, NODE.outputs)));
  const types = new Map(model.outputs.map(({ name, type }) => [name, type!]));
  const terms = new Map([...types.keys()].map((name) => [name, [] as string[]]));
  for (const [k, { inverse }] of members.entries()) {
    const own = `${prefix}${k}_`;
    const rename = (name: string) =>
      fed[k].get(name) ?? (k > 0 && varying.has(name) ? own + name : first(name));
    for (const node of k === 0 ? nodes : repeated) out.nodes.push(renamed(node, own, rename));
    for (const [name, type] of types) {
      terms.get(name)!.push(
        back.get(name)!(out.cast(rename(name), type, workingType(type)), inverse),
      );
    }
  }
  for (const [name, type] of types) {
    const working = workingType(type);
    const mean = out.add("Div", [sumOf(out, terms.get(name)!), out.constant([order], working, [])]);
    out.nodes.push(nodeOf("Identity", [out.cast(mean, working, type)], [name]));
  }

  const opset = (domain: string, version: number) =>
    message({ [OPSET.domain]: domain, [OPSET.version]: version });
  const lacksDomain = functions.length > 0 &&
    !opsets.some((each) => text(each, OPSET.domain) === OWN_DOMAIN);
  return extended(edited(model.bytes, { [MODEL.graph]: REMOVE }), {
    [MODEL.irVersion]:
      functions.length > 0 && integer(model.bytes, MODEL.irVersion) < IR_WITH_FUNCTIONS
        ? IR_WITH_FUNCTIONS
        : [],
    [MODEL.graph]: extended(edited(model.graph, { [GRAPH.nodes]: REMOVE }), {
      [GRAPH.nodes]: out.nodes,
    }),
    [MODEL.opsets]: [
      ...model.opset ? [] : [opset("", ADDED_OPSET)],
      ...lacksDomain ? [opset(OWN_DOMAIN, 1)] : [],
    ],
    [MODEL.metadata]: noteOf(model, claim, order),
    [MODEL.functions]: functions,
  });
}
