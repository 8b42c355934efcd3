/** Writes new nodes for a graph, under names that share a prefix. */
import { bytesOf } from "../stored_file.ts";
import { ATTRIBUTE, ELEMENT_TYPES, type ElementType, NODE, TENSOR } from "./model.ts";
import { type Message, message } from "./wire.ts";

type Attribute = number | number[] | { tensor: Message } | { graph: Message };

const KINDS = { int: 2, tensor: 4, graph: 5, ints: 7 };

export function nodeOf(
  operator: string,
  inputs: string[],
  outputs: string[],
  attributes: Record<string, Attribute> = {},
): Message {
  const written = Object.entries(attributes).map(([name, given]) => {
    const tagged = typeof given === "number"
      ? { int: given }
      : Array.isArray(given)
      ? { ints: given }
      : given;
    const [[kind, value]] = Object.entries(tagged) as [
      keyof typeof KINDS,
      number | number[] | Message,
    ][];
    return message({
      [ATTRIBUTE.name]: name,
      [ATTRIBUTE[kind]]: value,
      [ATTRIBUTE.type]: KINDS[kind],
    });
  });
  return message({
    [NODE.inputs]: inputs,
    [NODE.outputs]: outputs,
    [NODE.operator]: operator,
    [NODE.attributes]: written,
  });
}

const ARRAYS = {
  float32: (values: number[]) => Float32Array.from(values),
  float64: (values: number[]) => Float64Array.from(values),
  int64: (values: number[]) => BigInt64Array.from(values, BigInt),
};

export class NodeWriter {
  readonly nodes: Message[] = [];
  readonly #constants = new Map<string, string>();
  #count = 0;

  constructor(readonly prefix: string, readonly opset: number) {}

  name(): string {
    return `${this.prefix}t${this.#count++}`;
  }

  /** Returns the name of its one output. */
  add(operator: string, inputs: string[], attributes?: Record<string, Attribute>): string {
    const output = this.name();
    this.nodes.push(nodeOf(operator, inputs, [output], attributes));
    return output;
  }

  cast(value: string, from: ElementType, to: ElementType): string {
    return from === to ? value : this.add("Cast", [value], { to: ELEMENT_TYPES[to] });
  }

  /** A node and not an initializer, which the oldest files would have to list as an input. */
  constant(values: number[], type: keyof typeof ARRAYS = "int64", shape = [values.length]): string {
    const key = `${type} ${shape} ${values}`;
    if (!this.#constants.has(key)) {
      // Before opset 9 a Constant holds only floating-point numbers.
      const stored = type === "int64" && this.opset < 9 ? "float64" : type;
      const tensor = message({
        [TENSOR.dims]: shape,
        [TENSOR.type]: ELEMENT_TYPES[stored],
        [TENSOR.raw]: bytesOf(ARRAYS[stored](values)),
      });
      this.#constants.set(
        key,
        this.cast(this.add("Constant", [], { value: { tensor } }), stored, type),
      );
    }
    return this.#constants.get(key)!;
  }
}
