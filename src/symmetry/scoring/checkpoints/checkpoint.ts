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
  const used = new Set<string>(),
    layers = entries.filter(({ shape }) => shape.length > 1 && sizeOf(shape) > 0).map(
      (entry): Layer => {
        const { name, shape } = entry,
          isKernel = /kernel(:0)?$/.test(name),
          values = valuesOf(entry);
        const [outputs, inputs] = isKernel ? shape.toReversed() : shape,
          taps = sizeOf(shape) / outputs / inputs;
        const biasName = name.replace(/(weights?|kernel|w)(?=[^a-z]*$)/i, "").toLowerCase();
        const bias = entries.find((other) =>
          String(other.shape) === `${outputs}` &&
          other.name.replace(/(bias(es)?|b)(?=[^a-z]*$)/i, "").toLowerCase() === biasName
        );
        for (const own of [entry, bias ?? entry]) used.add(own.name);
        return {
          ...{ name, outputs, inputs, taps, convolves: shape.length > 2 },
          weights: isKernel ? fromKernel(values, outputs, inputs, taps) : values,
          biases: bias ? valuesOf(bias) : new Float32Array(outputs),
        };
      },
    );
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
  return layers.sort((a, b) => byName(a.name, b.name));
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
  const tensors = layers.flatMap(({ weights, biases }) => [weights, biases]);
  const logScales = Float32Array.from(tensors, (values) => {
    let squares = 0;
    for (let i = 0; i < values.length; i++) squares += values[i] * values[i];
    const scale = Math.sqrt(squares / values.length) + SMALLEST_SCALE;
    for (let i = 0; i < values.length; i++) values[i] /= scale;
    return Math.log(scale);
  });
  return {
    sizes,
    taps: layers.map(({ inputs, taps }, k) => taps * inputs / sizes[k]),
    tensors,
    logScales,
  };
}
