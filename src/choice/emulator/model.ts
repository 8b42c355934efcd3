/** The emulator as it is stored: named float32 tensors, and a card. */
import { readSafetensors } from "../../formats/safetensors.ts";
import { InputError, quote } from "../../input_error.ts";
import { parameterCount } from "../../learning/parameters.ts";
import type { ModelCard, ModelStore } from "../../model_store.ts";
import { sizeOf } from "../../numeric/tensor.ts";
import type { Range } from "../kernel.ts";

/** For each family of errors that has a network of its own: its cards' kind, and the default model. */
export const EMULATORS = {
  normal: { kind: "choice-emulator", shipped: "probit-emulator" },
  gumbel: { kind: "gumbel-choice-emulator", shipped: "gumbel-emulator" },
} as const;
export type TrainedFamily = keyof typeof EMULATORS;

/** Fixes the shapes below, the network's inputs, and the EP base that it corrects. */
export const FORMAT_VERSION = 1;

export const RIVAL_FEATURES = 4, PAIR_FEATURES = 2, CHANNELS = 4, HIDDEN = 12;

/** In the order that kernels/wasm/choice/emulator.ts reads them. */
export const PARAMETER_SHAPES = {
  "encoder.weight": [RIVAL_FEATURES, 2 * CHANNELS],
  "encoder.bias": [2 * CHANNELS],
  "own.weight": [RIVAL_FEATURES + CHANNELS, HIDDEN],
  "own.bias": [HIDDEN],
  "pooled.weight": [RIVAL_FEATURES + CHANNELS, HIDDEN],
  "pooled.bias": [HIDDEN],
  "combiner.weight": [HIDDEN, HIDDEN],
  "combiner.bias": [HIDDEN],
  "readout.weight": [HIDDEN, CHANNELS],
  "readout.bias": [CHANNELS],
  "error.weight": [HIDDEN, 1],
  "error.bias": [1],
  "pair.weight": [PAIR_FEATURES, CHANNELS],
} as const;

export interface EmulatorCard extends ModelCard {
  trainedRange: Range;
}

export interface Emulator {
  card: EmulatorCard;
  weights: Float64Array;
}

function hasRange(card: ModelCard & { trainedRange?: Partial<Range> }): card is EmulatorCard {
  const { alternatives, gap, correlation } = card.trainedRange ?? {};
  return [alternatives, gap, correlation].every(Number.isFinite);
}

export async function loadEmulator(
  store: ModelStore,
  name: string,
  family: TrainedFamily = "normal",
): Promise<Emulator> {
  const cards = await store.cards(), card = cards.get(name), wanted = EMULATORS[family].kind;
  if (card?.kind !== wanted) {
    const known = [...cards].filter(([, { kind }]) => kind === wanted).map(([key]) => key);
    throw new InputError(
      `\`model\` is ${quote(name)}, but for these errors the emulators here are: ${
        known.join(", ")
      }.`,
    );
  }
  const unusable = (reason: string) => new InputError(`The model ${quote(name)} ${reason}.`);
  if (card.formatVersion !== FORMAT_VERSION) {
    throw unusable(`has format version ${card.formatVersion}, which needs a newer Probity`);
  }
  if (!hasRange(card)) throw unusable("has no trainedRange in its card");
  let tensors;
  try {
    ({ tensors } = readSafetensors(await store.weights(name)));
  } catch (error) {
    throw unusable(`has weights that cannot be read (${(error as Error).message})`);
  }
  const weights = new Float64Array(parameterCount(PARAMETER_SHAPES));
  let offset = 0;
  for (const [key, shape] of Object.entries(PARAMETER_SHAPES)) {
    const tensor = tensors.get(key);
    if (!tensor || String(tensor.shape) !== String(shape) || !tensor.data.every(Number.isFinite)) {
      throw unusable(`needs a finite tensor "${key}" of shape [${shape}]`);
    }
    weights.set(tensor.data, offset);
    offset += sizeOf(shape);
  }
  return { card, weights };
}
