import { rateAt, type Schedule } from "../schedule.ts";
import type { Device } from "./device.ts";
import { Optimizer } from "./optimizer.ts";
import { Tape, type Variable } from "./tape.ts";

export interface Descent extends Schedule {
  decay?: number;
  report?(done: number, loss: number): void;
}

/** `learn` runs a batch on the tape, sets the adjoints of its loss, and returns that loss. */
export async function descend(
  device: Device,
  parameters: Variable[],
  descent: Descent,
  learn: (tape: Tape, step: number) => Promise<number>,
): Promise<void> {
  using optimizer = new Optimizer(device, parameters);
  for (let step = 0; step < descent.steps; step++) {
    using tape = new Tape(device);
    const loss = await learn(tape, step);
    tape.backward();
    optimizer.step(rateAt(step, descent), descent.decay);
    descent.report?.(step + 1, loss);
  }
}
