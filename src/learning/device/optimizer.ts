import type { Device, Matrix } from "./device.ts";
import { adam } from "./operations.ts";
import type { Variable } from "./tape.ts";

const MEAN_MEMORY = 0.9, SQUARE_MEMORY = 0.98;

/** AdamW on a device. It makes its parameters learn while it lives. */
export class Optimizer implements Disposable {
  readonly #device: Device;
  readonly #moments = new Map<Variable, { means: Matrix; squares: Matrix; steps: number }>();

  constructor(device: Device, parameters: Iterable<Variable>) {
    this.#device = device;
    for (const parameter of parameters) {
      const [means, squares] = [0, 1].map(() => device.allocate(parameter.rows, parameter.columns));
      for (const moment of [means, squares]) device.clear(moment);
      this.#moments.set(parameter, { means, squares, steps: 0 });
      parameter.learns = true;
    }
  }

  /** Uses up the adjoints. Decay spares parameters of one row, which are gains and biases. */
  step(rate: number, decay = 0): void {
    for (const [parameter, state] of this.#moments) {
      if (!parameter.bar) continue;
      const steps = ++state.steps, share = (memory: number) => (1 - memory) / (1 - memory ** steps);
      adam(
        this.#device,
        [parameter.value, state.means, state.squares, parameter.bar],
        [rate, parameter.rows > 1 ? 1 - rate * decay : 1, share(MEAN_MEMORY), share(SQUARE_MEMORY)],
      );
      this.#device.free(parameter.bar);
      parameter.bar = undefined;
    }
  }

  [Symbol.dispose](): void {
    for (const [parameter, { means, squares }] of this.#moments) {
      for (const moment of [means, squares]) this.#device.free(moment);
      parameter.learns = false;
    }
  }
}
