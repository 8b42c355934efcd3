/** Text that Fortran programs write, in fields of a fixed width. */
import { refuseOver } from "../input_error.ts";
import { textOf } from "./json_slices.ts";

const MOST_BYTES = 2 ** 26;

/** With every line ending in \n. */
export function readFortranText(bytes: Uint8Array, kind: string): string {
  refuseOver(bytes.length, MOST_BYTES, `The size of the ${kind}`, "Save one molecule alone.");
  return textOf(bytes).replace(/\r\n?/g, "\n");
}

/** Spaces separate numbers, which survives an editor's changes, unless one fills its field. */
export function fortranFields(line: string, width: number): string[] {
  return (line.match(/\S+/g) ?? []).flatMap((word) => {
    if (word.length <= width || word.includes(".") && !Number.isNaN(fortranNumber(word))) {
      return [word];
    }
    // Numbers are aligned on the right, so only the first can be short.
    const first = word.length % width || width;
    return [word.slice(0, first), ...word.slice(first).match(new RegExp(`.{${width}}`, "g"))!];
  });
}

/** NaN for anything else. */
export function fortranNumber(field: string): number {
  return /^[-+]?(\d+(\.\d*)?|\.\d+)([ED][-+]?\d+)?$/i.test(field) ? +field.replace(/d/i, "e") : NaN;
}
