/** TARE: after each feed-forward block, a token picks a few of several scalings and shifts (Eq. 8-12). */
import { z } from "zod";
import type { StoredFile } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { upload } from "../../learning/device/device.ts";
import { type Tape, Variable } from "../../learning/device/tape.ts";
import { Dense } from "../../numeric/algebra.ts";
import { range } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { route } from "../model/routing.ts";
import type { Transformer } from "../model/transformer.ts";
import { packMatrices, unpackMatrices } from "../workshop.ts";

export const EDITORS_FILE = "tare.editors";

const noteSchema = z.object({ formatVersion: z.literal(1), active: z.int().min(1) });

/** They act on their model from when they are made until they are disposed of. */
export class Editors implements Disposable {
  /** For each layer, the selector, the scalings and the shifts, with a row for each editor. */
  readonly parameters: Variable[];
  /** Sees each layer's selector scores. */
  onScores?: (tape: Tape, scores: Variable) => Promise<unknown>;

  private constructor(readonly model: Transformer, readonly active: number, matrices: Dense[]) {
    this.parameters = matrices.map(({ data, columns }) =>
      new Variable(upload(model.device, new Float32Array(data), columns))
    );
    model.editor = async (tape, layer, output) => {
      const [selector, scalings, shifts] = this.parameters.slice(3 * layer),
        scores = tape.product(output, selector);
      const { gates } = await route(tape, scores, active, true);
      await this.onScores?.(tape, scores);
      return tape.multiplyAdd(
        output,
        tape.product(gates, scalings, false),
        tape.product(gates, shifts, false),
      );
    };
  }

  /** Each changes nothing, and only the selector is random. */
  static fresh(model: Transformer, count: number, active: number, random: Random): Editors {
    const { layers, width } = model.architecture, zeros = new Dense(count, width);
    return new Editors(
      model,
      active,
      range(0, layers).flatMap(
        () => [
          zeros.map(() => 0.1 * random.normal() / Math.sqrt(width)),
          zeros.map(() => 1),
          zeros,
        ],
      ),
    );
  }

  static read(model: Transformer, file: StoredFile): Editors {
    const { layers, width } = model.architecture;
    let stored;
    try {
      const { matrices, note } = unpackMatrices(file.read(0, file.size));
      stored = { matrices, ...noteSchema.parse(note) };
    } catch {
      throw new InputError(`${EDITORS_FILE} is damaged, or from a newer Probity.`);
    }
    const { matrices, active } = stored;
    if (
      matrices.length !== 3 * layers ||
      matrices.some(({ rows, columns }) => rows !== matrices[0].rows || columns !== width)
    ) {
      throw new InputError(
        `The editors are for ${matrices.length / 3} layers of width ${
          matrices[0]?.columns
        }, but the model has ${layers} of ${width}.`,
      );
    }
    return new Editors(model, active, matrices);
  }

  async saved(): Promise<Uint8Array> {
    const matrices: Dense[] = [];
    for (const { value } of this.parameters) {
      matrices.push(Dense.from(await this.model.device.read(value), value.columns));
    }
    return packMatrices(matrices, { formatVersion: 1, active: this.active }, Float32Array);
  }

  [Symbol.dispose](): void {
    this.model.editor = undefined;
    for (const { value } of this.parameters) this.model.device.free(value);
  }
}
