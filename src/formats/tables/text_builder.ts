import { InputError } from "../../input_error.ts";
import type { TextColumn } from "../table.ts";
import type { Cell } from "./cells.ts";
import { GrowingArray } from "./growing_array.ts";

/** A Map holds little more than this. */
const MOST_LEVELS = 16_000_000;

/** Gathers a column of text. The empty text, and those in `missing`, are empty cells. */
export class TextBuilder {
  readonly #codes = new GrowingArray(Int32Array);
  readonly #levels: string[] = [];
  readonly #known: Map<string, number>;

  constructor(missing: readonly string[] = []) {
    this.#known = new Map(["", ...missing].map((text) => [text, -1]));
  }

  add(cell: Cell): void {
    const text = String(cell);
    let code = this.#known.get(text);
    if (code === undefined) this.#known.set(text, code = this.#levels.push(text) - 1);
    if (code === MOST_LEVELS) {
      throw new InputError(
        `A column has more than the limit of ${MOST_LEVELS} different texts.`,
        "over_limit",
      );
    }
    this.#codes.push(code);
  }

  finish(name: string): TextColumn {
    return { kind: "text", name, levels: this.#levels, codes: this.#codes.view() };
  }
}
