import { InputError, quote } from "../../../input_error.ts";
import { damaged } from "../../byte_reader.ts";
import { type Cell, type Row, toNumber } from "../cells.ts";
import { checkSize, type TableLimits } from "../options.ts";
import { RichText, unescapeText } from "./rich_text.ts";
import { type Visitor, WORKBOOK } from "./walk_xml.ts";
import { SPARE_CELLS } from "./workbook.ts";

const LAST_COLUMN = 16_384, LAST_ROW = 2 ** 31 - 1;

/** The column of a reference such as `AB12`, from 1. */
function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++) {
    column = 26 * column + (reference.charCodeAt(at) & 31);
  }
  return column;
}

/** Gathers the rows of a sheet that are not blank. A row or cell with no address follows the last. */
export class SheetRows implements Visitor {
  /** The rows that have ended, for the caller to take away. */
  readonly rows: Row[] = [];
  readonly #rich = new RichText();
  #row: Row = { cells: [], line: 0 };
  #column = 0;
  #type = "n";
  #value = "";
  #hasFormula = false;
  #cells = 0;

  constructor(readonly strings: readonly string[], readonly limits: TableLimits) {}

  open(name: string, { r, t }: Record<string, string | undefined>): void {
    if (name === "c") {
      this.#column = r ? columnOf(r) : this.#column + 1;
      if (this.#column < 1 || this.#column > LAST_COLUMN) {
        throw damaged(WORKBOOK, "a cell lies outside its sheet");
      }
      this.#type = t ?? "n";
      this.#value = "";
      this.#hasFormula = false;
    } else if (name === "row") {
      const line = r ? Number(r) : this.#row.line + 1;
      if (!Number.isInteger(line) || line <= this.#row.line || line > LAST_ROW) {
        throw damaged(WORKBOOK, "its rows are out of order");
      }
      this.#row = { cells: [], line };
      this.#column = 0;
    } else this.#rich.open(name);
  }

  close(name: string, text: string): void {
    const { cells } = this.#row;
    if (name === "v") this.#value = text.trim();
    else if (name === "f") this.#hasFormula = true;
    else if (name === "c") {
      const cell = this.#cell();
      if (cell === "") return;
      while (cells.length < this.#column) cells.push("");
      cells[this.#column - 1] = cell;
    } else if (name === "row" && cells.length > 0) {
      checkSize((this.#cells += cells.length) - SPARE_CELLS, 1, this.limits);
      this.rows.push(this.#row);
    } else this.#rich.close(name, text);
  }

  #cell(): Cell {
    const value = this.#value, type = this.#type;
    if (type === "inlineStr") return this.#rich.take();
    if (value === "" && this.#hasFormula && type !== "str") {
      throw new InputError(
        `The formula in column ${this.#column} of row ${this.#row.line} has never been calculated. Open the workbook in a spreadsheet program, and save it.`,
      );
    }
    if (value === "" || type === "e") return "";
    if (type === "b") return value === "0" || value === "false" ? "FALSE" : "TRUE";
    if (type === "s") {
      const text = this.strings[Number(value)];
      if (text === undefined) throw damaged(WORKBOOK, `string ${quote(value)} is missing`);
      return text;
    }
    const number = type === "n" ? toNumber(value, ".") : NaN;
    return Number.isNaN(number) ? unescapeText(value) : number;
  }
}
