import type { NumberArray } from "../../numeric/tensor.ts";
import { Optimizer } from "../device/optimizer.ts";
import type { Weights } from "./weights.ts";

/** Weights under Adam. The network must have declared them all. */
export class Trainee {
  /** Everything that an update changes, where it lies, so that a checkpoint can read or write it. */
  readonly state: NumberArray[];
  readonly #optimizer: Optimizer;

  constructor(readonly weights: Weights) {
    const { device, variables } = weights;
    const { counts, moments } = this.#optimizer = new Optimizer(device, variables.values());
    const matrices = [...moments].flatMap(([{ value }, own]) => [value, ...own]);
    this.state = [counts, ...matrices.map((matrix) => device.view(matrix))];
  }

  /** Uses up the adjoints. */
  update(rate: number, decay = 0): void {
    this.weights.clip();
    this.#optimizer.step(rate, decay);
  }
}
