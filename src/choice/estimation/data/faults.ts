import { InputError } from "../../../input_error.ts";
import type { Warning } from "../../../warning.ts";
import type { Grid } from "./grid.ts";

/** Cases that cannot be used. The first one is an error, unless the user asked to drop them. */
export class Faults {
  readonly #cases = new Set<number>();
  #first = "";

  constructor(readonly drop: boolean) {}

  get count(): number {
    return this.#cases.size;
  }

  has(index: number): boolean {
    return this.#cases.has(index);
  }

  /** `describe` gives a clause that names the case. */
  add(index: number, describe: () => string): void {
    this.#first ||= describe();
    this.#cases.add(index);
    if (this.drop) return;
    const sentence = this.#first[0].toUpperCase() + this.#first.slice(1);
    throw new InputError(
      `${sentence}. Correct it, or set \`dropMissing\` to leave such cases out.`,
    );
  }

  /** Adds the cases in which an available alternative has no value for a variable. */
  addEmpty(grid: Grid, name: string): void {
    const { values } = grid.variable(name), K = grid.alternatives.length;
    for (let cell = 0; cell < values.length; cell++) {
      if (grid.rows[cell] < 0 || !Number.isNaN(values[cell])) continue;
      this.add(Math.floor(cell / K), () => `the ${grid.describeCell(cell, name)} is empty`);
    }
  }

  warnings(): Warning[] {
    if (this.count === 0) return [];
    const counted = this.count === 1 ? "1 case was" : `${this.count} cases were`;
    return [{
      code: "dropped_cases",
      message: `${counted} dropped. In the first, ${this.#first}.`,
    }];
  }
}
