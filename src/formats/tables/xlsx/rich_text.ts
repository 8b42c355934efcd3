import type { Visitor } from "./walk_xml.ts";

/** Excel's own limit on a cell. */
const LONGEST_CELL = 32_767;

/** Undoes the `_x000D_` by which a workbook writes characters that XML cannot hold. */
export function unescapeText(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)))
    .trim();
}

/** Joins the differently formatted runs of a string, and leaves out its pronunciation guides. */
export class RichText implements Visitor {
  #text = "";
  #inGuide = false;

  open(name: string): void {
    if (name === "rPh") this.#inGuide = true;
  }

  close(name: string, text: string): void {
    if (name === "rPh") this.#inGuide = false;
    else if (name === "t" && !this.#inGuide && this.#text.length < LONGEST_CELL) this.#text += text;
  }

  take(): string {
    const text = this.#text;
    this.#text = "";
    return unescapeText(text);
  }
}
