/** What each family of scorers provides. Fitting, storing and serving are the same for all. */
import { InputError, quote, within } from "../../input_error.ts";
import type { Variable } from "../../learning/device/tape.ts";
import type { Tensor } from "../../numeric/tensor.ts";
import type { Warning } from "../../warning.ts";
import type { Layers } from "../../learning/layers/layers.ts";

export interface NamedFile {
  name: string;
  bytes: Uint8Array;
}

/** Rows of numbers, or a file for each example. */
export type Inputs = Tensor | NamedFile[];

/** `outputs` and `features` have a row for each example. */
export interface Pass<Example> {
  outputs: Variable;
  /** They are invariant, and serve as an embedding. */
  features: Variable;
  /** Writes other examples, and no more of them, over the input of a pass that can be replayed. */
  load?(examples: Example[]): void;
}

export interface Network<Example> {
  run(layers: Layers, examples: Example[]): Pass<Example>;
  /** Examples that run together must have the same key. */
  shapeOf?(example: Example): string;
}

/** An example after an element of the group, and what that should do to the network's outputs. */
export interface Moved<Example> {
  example: Example;
  due?(outputs: Float32Array): ArrayLike<number>;
}

export interface Design<Example> extends Network<Example> {
  group: string;
  /** Whether it is equivariant by construction. */
  strict: boolean;
  read(inputs: Inputs, limits: { pixels: number }): Promise<Example[]>;
  /** What is unlike the training data about an example, that its features cannot show. */
  caveat?(example: Example): Warning | undefined;
  /** Even trials are reflections, where the group has those. */
  move(example: Example, trial: number): Moved<Example>;
}

export async function readEach<Example>(
  inputs: Inputs,
  what: string,
  read: (bytes: Uint8Array) => Example | Promise<Example>,
): Promise<Example[]> {
  if (!Array.isArray(inputs)) {
    throw new InputError(`This model takes ${what}, as \`files\`, and not an array.`);
  }
  const examples: Example[] = [];
  for (const { name, bytes } of inputs) examples.push(await within(quote(name), () => read(bytes)));
  return examples;
}
