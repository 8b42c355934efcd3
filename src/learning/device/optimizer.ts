import type { Device, Matrix } from "./device.ts";
import { adam } from "./operations.ts";
import type { Variable } from "./tape.ts";

const MEAN_MEMORY = 0.9, SQUARE_MEMORY = 0.98;

/** AdamW on a device. It makes its parameters learn while it lives. */
export class Optimizer implements Disposable {
  readonly moments = new Map<Variable, [means: Matrix, squares: Matrix]>();
  /** The updates that each parameter has had. */
  readonly counts: Float64Array;
  readonly #device: Device;

  constructor(device: Device, parameters: Iterable<Variable>) {
    this.#device = device;
    for (const parameter of parameters) {
      const [means, squares] = [0, 1].map(() => device.allocate(parameter.rows, parameter.columns));
      for (const moment of [means, squares]) device.clear(moment);
      this.moments.set(parameter, [means, squares]);
      parameter.learns = true;
    }
    this.counts = new Float64Array(this.moments.size);
  }

  /** Uses up the adjoints. Decay spares parameters of one row, which are gains and biases. */
  step(rate: number, decay = 0): void {
    for (const [i, [parameter, moments]] of [...this.moments].entries()) {
      if (!parameter.bar) continue;
      const steps = ++this.counts[i],
        share = (memory: number) => (1 - memory) / (1 - memory ** steps);
      adam(
        this.#device,
        [parameter.value, ...moments, parameter.bar],
        [rate, parameter.rows > 1 ? 1 - rate * decay : 1, share(MEAN_MEMORY), share(SQUARE_MEMORY)],
      );
      this.#device.free(parameter.bar);
      parameter.bar = undefined;
    }
  }

  [Symbol.dispose](): void {
    for (const [parameter, moments] of this.moments) {
      for (const moment of moments) this.#device.free(moment);
      parameter.learns = false;
    }
  }
}
