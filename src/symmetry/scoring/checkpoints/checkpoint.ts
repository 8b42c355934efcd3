/** Another network's weights, read from safetensors as a chain of dense and convolutional layers. */
import { byName } from "../../../formats/by_name.ts";
import { decodeFloats, FLOAT_WIDTHS } from "../../../formats/precisions.ts";
import { indexSafetensors, isSafetensors, WIDTHS } from "../../../formats/safetensors.ts";
import { fileOf } from "../../../formats/stored_file.ts";
import { InputError, quote, refuseOver } from "../../../input_error.ts";
import { sizeOf } from "../../../numeric/tensor.ts";

const MOST_LAYERS = 16, MOST_WEIGHTS = 2 ** 21, MOST_ORDERS_TRIED = 10_000;
/** A tensor that is smaller than this counts as zero. */
const SMALLEST_SCALE = 1e-4;
const WEIGHT_WORD = /(weights?|kernel|w)(?=[^a-z]*$)/i, BIAS_WORD = /(bias(es)?|b)(?=[^a-z]*$)/i;
const EARLY = /(?<![a-z])(in|input|first|stem|enc|encoder)(?![a-z])/,
  LATE = /(?<![a-z])(out|output|last|final|head|classifier|dec|decoder)(?![a-z])/;

export interface Checkpoint {
  /** The neurons at each level, from the inputs to the outputs. */
  sizes: number[];
  /** Of each layer: the numbers that join two neurons. */
  taps: number[];
  /** Each layer's weights, as outputs x inputs x taps, and then its biases. Each has a root mean square of about 1. */
  tensors: Float32Array[];
  /** The logs of what they were divided by. */
  logScales: Float32Array;
}

interface Layer {
  name: string;
  outputs: number;
  inputs: number;
  taps: number;
  convolves: boolean;
  /** Whether `weights` is as Keras and Flax store it. */
  isKernel: boolean;
  weights: Float32Array;
  biases: Float32Array;
}

/** Keras and Flax store a `kernel` as taps x inputs x outputs. */
function fromKernel(
  values: Float32Array,
  outputs: number,
  inputs: number,
  taps: number,
): Float32Array {
  return values.map((_, at) =>
    values[
      (at % taps * inputs + Math.floor(at / taps) % inputs) * outputs +
      Math.floor(at / taps / inputs)
    ]
  );
}

/** What a layer's weights and biases are both called. Keras's `dense` then sorts before its `dense_1`. */
function stemOf(name: string, word = WEIGHT_WORD): string {
  return name.replace(/:0$/, "").replace(word, "").replace(/[./_]+$/, "").toLowerCase();
}

/** Shapes cannot say where a network begins if it ends as wide, so words such as `encoder` count first. */
function inNameOrder({ name: a }: Layer, { name: b }: Layer): number {
  const [first, second] = [a, b].map((name) => stemOf(name)),
    lateness = (stem: string) => +LATE.test(stem) - +EARLY.test(stem);
  return lateness(first) - lateness(second) || byName(first, second);
}

function layersIn(bytes: Uint8Array): Layer[] {
  if (!isSafetensors(bytes)) {
    throw new InputError(
      "The file is not safetensors. Save a PyTorch model's state_dict with safetensors.torch.save_file.",
      "malformed",
    );
  }
  const { entries } = indexSafetensors(fileOf(bytes), new Map([...WIDTHS, ...FLOAT_WIDTHS]));
  refuseOver(
    entries.reduce((sum, { shape }) => sum + sizeOf(shape), 0),
    MOST_WEIGHTS,
    "The count of weights",
    "Only small networks can be scored.",
  );
  refuseOver(
    entries.length,
    16 * MOST_LAYERS,
    "The count of tensors",
    "Only plain MLPs and CNNs can be scored.",
  );
  const valuesOf = ({ name, dtype, from, bytes: length }: typeof entries[number]) => {
    const own = bytes.slice(from, from + length);
    const values = dtype === "F64"
      ? Float32Array.from(new Float64Array(own.buffer))
      : FLOAT_WIDTHS.has(dtype)
      ? decodeFloats(own, dtype)
      : undefined;
    if (values?.every(Number.isFinite)) return values;
    throw new InputError(
      `The tensor ${quote(name)} ${
        values
          ? "is not finite, so its training diverged. Leave it out"
          : `is ${dtype}, but must be floats`
      }.`,
    );
  };
  const matrices = entries.filter(({ shape }) => shape.length > 1 && sizeOf(shape) > 0);
  const biasOf = (name: string, outputs: number) =>
    entries.find((other) =>
      String(other.shape) === `${outputs}` && stemOf(other.name, BIAS_WORD) === stemOf(name)
    );
  // Haiku and plain NumPy put the outputs last too, which only their biases show.
  const outputsLast = matrices.some(({ name, shape }) =>
    biasOf(name, shape.at(-1)!) && !biasOf(name, shape[0])
  );
  const used = new Set<string>(),
    layers = matrices.map((entry): Layer => {
      const { name, shape } = entry, isKernel = outputsLast || /kernel(:0)?$/.test(name);
      const [outputs, inputs] = isKernel ? shape.toReversed() : shape,
        taps = sizeOf(shape) / outputs / inputs,
        bias = biasOf(name, outputs);
      for (const own of [entry, bias ?? entry]) used.add(own.name);
      return {
        ...{ name, outputs, inputs, taps, convolves: shape.length > 2, isKernel },
        weights: valuesOf(entry),
        biases: bias ? valuesOf(bias) : new Float32Array(outputs),
      };
    });
  const stray = entries.find(({ name }) => !used.has(name));
  if (stray) {
    throw new InputError(
      `The tensor ${
        quote(stray.name)
      } is neither a layer's weights nor its biases. Fold any normalization into the layers, and save nothing else.`,
    );
  }
  refuseOver(
    layers.length,
    MOST_LAYERS,
    "The count of layers",
    "Only shallower networks can be scored.",
  );
  if (layers.length < 2) throw new InputError("A checkpoint needs at least two layers.");
  return layers.sort(inNameOrder);
}

/** A dense layer after a convolution may take every place of each channel. */
function follows(layer: Layer, before?: Layer): boolean {
  if (!before) return true;
  if (layer.convolves && !before.convolves) return false;
  return before.convolves && !layer.convolves
    ? layer.inputs % before.outputs === 0
    : layer.inputs === before.outputs;
}

/** Safetensors keeps no order, so this is the first, by name, in which the shapes chain. */
function chained(layers: Layer[]): Layer[] {
  let tries = 0;
  const extend = (chain: Layer[]): Layer[] | undefined => {
    if (chain.length === layers.length) return chain;
    for (const layer of layers) {
      const whole = !chain.includes(layer) && follows(layer, chain.at(-1)) &&
        tries++ < MOST_ORDERS_TRIED && extend([...chain, layer]);
      if (whole) return whole;
    }
  };
  const chain = extend([]);
  if (chain) return chain;
  const shown = layers.map(({ name, inputs, outputs }) =>
    `${quote(name)} takes ${inputs} to ${outputs}`
  ).join(", ");
  throw new InputError(
    `The layers do not form one chain: ${shown}. Branches and attention are not supported.`,
  );
}

export function readCheckpoint(bytes: Uint8Array): Checkpoint {
  const layers = chained(layersIn(bytes)),
    sizes = [layers[0].inputs, ...layers.map(({ outputs }) => outputs)];
  // The places that a dense layer takes from a convolution are its taps, in either layout.
  const taps = layers.map(({ inputs, taps }, k) => taps * inputs / sizes[k]);
  const tensors = layers.flatMap((
    { weights, biases, outputs, isKernel },
    k,
  ) => [isKernel ? fromKernel(weights, outputs, sizes[k], taps[k]) : weights, biases]);
  const logScales = Float32Array.from(tensors, (values) => {
    let squares = 0;
    for (let i = 0; i < values.length; i++) squares += values[i] * values[i];
    const scale = Math.sqrt(squares / values.length) + SMALLEST_SCALE;
    for (let i = 0; i < values.length; i++) values[i] /= scale;
    return Math.log(scale);
  });
  return { sizes, taps, tensors, logScales };
}
