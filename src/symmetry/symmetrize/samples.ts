/** The inputs on which a model is checked, the user's or else random ones, and the shapes that they reveal. */
import type { OnnxModel, Port } from "../../formats/onnx/model.ts";
import { InputError, quote, refuseOver } from "../../input_error.ts";
import { clamp } from "../../numeric/numbers.ts";
import { Random } from "../../numeric/random.ts";
import { sizeOf, Tensor } from "../../numeric/tensor.ts";
import { type Action, INVARIANT, placesOf } from "../audit/actions.ts";
import {
  type Arrays,
  arraysFor,
  type Auditee,
  byName,
  MOST_VALUES,
  scalesOf,
} from "../audit/audit.ts";
import type { Element } from "../audit/groups.ts";
import type { OnnxSymmetrize } from "../mod.ts";
import { isFloat } from "./move_nodes.ts";

export interface Trial {
  inputs: Arrays;
  outputs: Arrays;
}

export interface Layout {
  /** With the samples' axis, for the arrays that were seen. */
  ranks: Map<string, number>;
  /** 1 if the model has no axis for the samples. */
  skipped: number;
}

/** Tried in turn: many networks need a large image, and some functions positive numbers. */
const GUESSES = [
  { free: 32, positive: false },
  { free: 32, positive: true },
  { free: 224, positive: false },
];
const MOST_SAMPLES = 16, USUAL_VALUES = 2 ** 16;

/** By the audit's rule. Without samples, only a single fixed axis cannot be the batch. */
export function layoutOf({ inputs: [{ name, shape }] }: OnnxModel, trial?: Trial): Layout {
  const seen = trial ? [...trial.inputs, ...trial.outputs] : [];
  const ranks = new Map(seen.map(([name, { shape }]) => [name, shape.length]));
  const single = trial
    ? shape?.length && shape.length === ranks.get(name)! - 1
    : shape?.length === 1 && typeof shape[0] === "number";
  return { ranks, skipped: single ? 1 : 0 };
}

/** The size that an action needs of a free axis. An image's sides match. */
function neededExtent({ action, matrices }: Action, element: Element, fixed?: number) {
  const { permutation, matrix } = element;
  return {
    invariant: undefined,
    permute: permutation?.length,
    vector: matrix?.length,
    image: fixed,
    hue: 3,
    matrices: matrices?.[0].length,
  }[action];
}

/** Without the samples' axis. Axes that share a symbol share their size. */
function guessedShapes(
  model: OnnxModel,
  request: OnnxSymmetrize,
  element: Element,
  free: number,
): number[][] {
  const actions = byName("input", request.input, model.inputs.map(({ name }) => name), INVARIANT);
  const { skipped } = layoutOf(model), symbols = new Map<string, number>();
  const shapes = model.inputs.map(({ name, shape: declared }) => {
    if (!declared?.length) throw new InputError(`The model declares no axes for ${quote(name)}.`);
    const shape = [...Array(skipped).fill(""), ...declared], action = actions.get(name)!;
    const places = placesOf(action, shape.length);
    const needed = neededExtent(
      action,
      element,
      places.map((axis) => shape[axis]).find((x) => typeof x === "number"),
    );
    return shape.map((extent, axis) => {
      if (typeof extent === "number" || !needed || !places.includes(axis)) return extent;
      if (/\w/.test(extent)) symbols.set(extent, needed);
      return needed;
    });
  });
  return shapes.map((shape) =>
    shape.slice(1).map((x) => typeof x === "number" ? x : symbols.get(x) ?? free)
  );
}

/** Whole numbers may be indices, and 0 and 1 are in any table. Bytes are pixels. */
function drawn({ type }: Port, size: number, positive: boolean, random: Random): Float64Array {
  if (isFloat(type)) return random.normals(size).map((x) => positive ? Math.abs(x) : x);
  const count = type === "uint8" ? 256 : type === "int8" ? 128 : 2;
  return new Float64Array(size).map(() => random.integer(count));
}

function randomInputs(ports: Port[], shapes: number[][], positive: boolean, seed = 0): Arrays {
  const width = shapes.reduce((sum, shape) => sum + sizeOf(shape), 0), random = new Random(seed);
  const count = clamp(Math.floor(USUAL_VALUES / width), 2, MOST_SAMPLES);
  refuseOver(count * width, MOST_VALUES, "The count of numbers in two samples", "Send one.");
  return new Map(ports.map((port, i) => [
    port.name,
    new Tensor([count, ...shapes[i]], drawn(port, count * sizeOf(shapes[i]), positive, random)),
  ]));
}

/** Returns the reason instead, if there are no inputs of the user's and the model takes none of ours. */
export async function trialOf(
  model: OnnxModel,
  running: Auditee,
  request: OnnxSymmetrize,
  element: Element,
): Promise<Trial | string> {
  const tried = async (inputs: Arrays) => {
    const outputs = await running.run(inputs);
    for (const [name, output] of outputs) scalesOf(name, output);
    return { inputs, outputs };
  };
  if (request.inputs) return tried(arraysFor(running.inputNames, request.inputs));
  let reason: string | undefined;
  for (const { free, positive } of GUESSES) {
    try {
      const shapes = guessedShapes(model, request, element, free);
      return await tried(randomInputs(model.inputs, shapes, positive, request.seed));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      reason ??= error.message;
    }
  }
  return reason!;
}
