/**
 * Larimar's encoder, and the projection that turns a readout into keys and values for each layer
 * of the decoder. One causal pass over a prompt and its answer gives both halves of a memory's row:
 * the address from the prompt alone, and the value from the answer's positions.
 */
import { indexSafetensors } from "../../formats/safetensors.ts";
import { FLOAT_WIDTHS } from "../../formats/precisions.ts";
import type { StoredFile } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { upload } from "../../learning/device/device.ts";
import { type Tape, Variable } from "../../learning/device/tape.ts";
import { range } from "../../numeric/numbers.ts";
import { type Checkpoint, checkpointOf } from "../checkpoints/checkpoint.ts";
import { readWeights, weightPieces } from "../checkpoints/huggingface.ts";
import type { Architecture } from "../model/architecture.ts";
import { pack } from "../model/batch.ts";
import type { Preface } from "../model/decoding.ts";
import { type LayerCache, Transformer } from "../model/transformer.ts";

export const ENCODER_FILE = "larimar.safetensors";
const FORMAT_VERSION = "1";

const ENCODER_LAYERS = 2;
export const ADDRESS_SIZE = 96;
/** A value has a slot for each token of the longest answer. */
export const SLOTS = 12;
const SLOT_SIZE = 24;
export const VALUE_SIZE = SLOTS * SLOT_SIZE;
/** A prompt is in scope if its cosine with a written one is at least this. */
export const SCOPE = 0.9;

export function headShapes(
  { width, layers, keyHeads, headSize }: Architecture,
): Record<string, number[]> {
  const projections = range(0, layers).flatMap((layer) =>
    ["keys", "values"].flatMap((half) => [
      [`readout.${layer}.${half}`, [keyHeads * headSize, SLOT_SIZE]],
      [`slots.${layer}.${half}`, [SLOTS, keyHeads * headSize]],
    ])
  );
  return {
    address: [ADDRESS_SIZE, width],
    value: [SLOT_SIZE, width],
    ...Object.fromEntries(projections),
  };
}

export function encoderPieces(weights: Checkpoint["weights"]): Iterable<Uint8Array> {
  return weightPieces(
    new Map([...weights].map(([name, weight]) => [name, { ...weight, dtype: "F16" }])),
    { formatVersion: FORMAT_VERSION },
  );
}

export function readEncoder(file: StoredFile, decoder: Checkpoint): Checkpoint["weights"] {
  const weights = new Map(readWeights(ENCODER_FILE, file)),
    version = indexSafetensors(file, FLOAT_WIDTHS).metadata.get("formatVersion");
  const fits = Object.entries(headShapes(decoder.architecture)).every(([name, shape]) =>
    String(weights.get(name)?.shape) === String(shape)
  );
  if (version !== FORMAT_VERSION || !fits) {
    throw new InputError(`${ENCODER_FILE} is for another decoder, or from a newer Probity.`);
  }
  return checkpointOf(
    { ...decoder.config, num_hidden_layers: ENCODER_LAYERS },
    weights,
    decoder.files,
  ).weights;
}

const SPHERE = { centred: false, epsilon: 1e-8 };

export class LarimarNetwork implements Disposable {
  readonly parameters: [name: string, parameter: Variable][];
  readonly #decoder: Transformer;
  readonly #encoder: Transformer;
  readonly #heads: Map<string, Variable>;

  /** The encoder has the decoder's architecture, with fewer layers. */
  constructor(decoder: Transformer, weights: Checkpoint["weights"]) {
    const { device, architecture } = this.#decoder = decoder;
    this.#encoder = new Transformer(device, {
      architecture: { ...architecture, layers: ENCODER_LAYERS },
      weights,
    });
    this.#heads = new Map(
      Object.entries(headShapes(architecture)).map((
        [name, [, columns]],
      ) => [name, new Variable(upload(device, weights.get(name)!.read(), columns))]),
    );
    this.parameters = [...this.#encoder.parameters, ...this.#heads];
  }

  /** Addresses have unit length. There are values if the items have answers. */
  async encode(
    tape: Tape,
    items: { prompt: number[]; answer?: number[] }[],
  ): Promise<{ addresses: Variable; values?: Variable }> {
    const encoder = this.#encoder, [end] = encoder.architecture.ends;
    const padded = (answer?: number[]) =>
      answer ? [end, ...range(0, SLOTS).map((i) => answer[i] ?? end)] : [];
    const batch = pack(
      tape,
      encoder.architecture,
      items.map(({ prompt, answer }) => ({ tokens: [...prompt, ...padded(answer)] })),
    );
    const states = await encoder.run(tape, batch);
    const features = (span: (length: number) => number[]) =>
      encoder.features(
        tape,
        states,
        items.flatMap(({ prompt }, i) => span(prompt.length).map((at) => batch.starts[i] + at)),
      );
    const head = (name: string, x: Variable) =>
      tape.normalize(tape.product(x, this.#heads.get(name)!), SPHERE);
    const owners = items.flatMap(({ prompt }, i) => prompt.map(() => i));
    const pooled = tape.placeRows(
      tape.zeros(items.length, states.columns),
      features((length) => range(0, length)),
      owners,
      true,
    );
    return {
      addresses: tape.scale(head("address", pooled), ADDRESS_SIZE ** -0.5),
      values: items[0].answer &&
        tape.reshape(
          head("value", features((length) => range(length + 1, length + 1 + SLOTS))),
          VALUE_SIZE,
        ),
    };
  }

  /** A prompt ends at position zero, so that the decoder can tell which slot is next. */
  preface(readouts: (tape: Tape, sequences: number[]) => Variable): Preface {
    return {
      keys: SLOTS,
      position: (promptLength) => 1 - promptLength,
      cache: (tape, batch, sequences) => {
        const slots = tape.reshape(readouts(tape, sequences), SLOT_SIZE);
        const rows = batch.keyStarts.flatMap((start) => range(start, start + SLOTS)),
          order = rows.map((_, i) => i % SLOTS);
        return this.#decoder.newCache(tape, batch).map((empty, layer) =>
          ["keys", "values"].map((half, i) => {
            const [readout, marks] = ["readout", "slots"].map((name) =>
              this.#heads.get(`${name}.${layer}.${half}`)!
            );
            return tape.placeRows(
              empty[i],
              tape.add(tape.product(slots, readout), tape.takeRows(marks, order)),
              rows,
            );
          }) as LayerCache
        );
      },
    };
  }

  [Symbol.dispose](): void {
    this.#encoder[Symbol.dispose]();
    for (const { value } of this.#heads.values()) this.#decoder.device.free(value);
  }
}
