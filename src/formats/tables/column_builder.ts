import type { Column } from "../table.ts";
import { type Cell, isMissing, toAmount, toNumber, unitOf } from "./cells.ts";
import { GrowingArray } from "./growing_array.ts";
import type { DecimalMark } from "./options.ts";
import { TextBuilder } from "./text_builder.ts";

/** What programs write for missing text. A person's "N/A" or "None" may be an answer, and stays. */
const MISSING_TEXT = ["NA", "<NA>", "NaN", "NULL", "#N/A", "\\N", "."];

interface Sighting {
  text: string;
  line: number;
}

/**
 * Gathers a column as numbers with one decimal mark, and notes what speaks for the other mark or
 * for text. A column that began on the wrong footing is read again by a new builder, which spares
 * keeping the text of every number.
 */
export class ColumnBuilder {
  /** The first numeral that can be read with each mark alone. */
  readonly proof: { "."?: Sighting; ","?: Sighting } = {};
  /** The first numeral, such as 1.234, that each mark reads differently. */
  doubt?: Sighting;
  /** Whether some cell is no number with either mark, or has another currency than the rest. */
  hasWords = false;
  readonly #values = new GrowingArray(Float64Array);
  readonly #other: DecimalMark;
  #text?: TextBuilder;
  #unit = "";

  constructor(public reading: DecimalMark | "text", missingText = MISSING_TEXT) {
    this.#other = reading === "," ? "." : ",";
    if (reading === "text") this.#text = new TextBuilder(missingText);
  }

  add(cell: Cell, line: number): void {
    if (this.reading === "text") return this.#text!.add(cell);
    if (this.hasWords) return;
    if (typeof cell === "number") return this.#values.push(cell);
    const mark = this.reading;
    let value = cell === "" ? NaN : toNumber(cell, mark);
    if (Number.isNaN(value) && !isMissing(cell)) {
      const unit = unitOf(cell);
      if (unit !== "" && unit !== (this.#unit ||= unit)) return this.#addWord(cell);
      value = toAmount(cell, mark);
      if (Number.isNaN(value)) {
        if (Number.isNaN(toAmount(cell, this.#other))) return this.#addWord(cell);
        this.proof[this.#other] ??= { text: cell, line };
      }
    }
    if (!this.proof[mark] && !Number.isNaN(value) && /[.,]/.test(cell)) {
      if (Number.isNaN(toAmount(cell, this.#other))) this.proof[mark] = { text: cell, line };
      else this.doubt ??= { text: cell, line };
    }
    this.#values.push(value);
  }

  #addWord(text: string): void {
    this.hasWords = true;
    if (this.#values.length > 0) return;
    this.reading = "text";
    this.#text = new TextBuilder(MISSING_TEXT);
    this.#text.add(text);
  }

  finish(name: string): Column {
    return this.#text?.finish(name) ?? { kind: "number", name, values: this.#values.view() };
  }
}
