/** Amber's prmtop: sections, each a %FLAG, a Fortran %FORMAT and then values. See ambermd.org/FileFormats.php. */
import { InputError, quote, refuseOver } from "../input_error.ts";
import { damaged } from "./byte_reader.ts";
import { fortranFields, fortranNumber, readFortranText } from "./fortran_text.ts";

const KIND = "prmtop file", MOST_SECTION_BYTES = 2 ** 22;

/** A section is parsed only when it is asked for. */
export class Prmtop {
  readonly #sections = new Map<string, string>();

  constructor(bytes: Uint8Array) {
    for (
      const section of readFortranText(bytes, KIND).split(/^[ \t]*%FLAG[ \t]+/im, 1000).slice(1)
    ) {
      const flag = /^\S*/.exec(section)![0].toUpperCase();
      if (this.has(flag)) throw damaged(KIND, `it has two sections named ${quote(flag)}`);
      this.#sections.set(flag, section);
    }
    if (this.has("POINTERS")) return;
    throw new InputError(
      "This is not an Amber prmtop file, or is from before Amber 7: it has no %FLAG POINTERS. " +
        "Write one with tleap's saveamberparm, or with ParmEd.",
      "malformed",
    );
  }

  has(flag: string): boolean {
    return this.#sections.has(flag);
  }

  #body(flag: string): { lines: string[]; width: number } {
    const section = this.#sections.get(flag);
    if (section === undefined) throw damaged(KIND, `it has no ${flag} section`);
    refuseOver(
      section.length,
      MOST_SECTION_BYTES,
      `The size of ${flag}`,
      "Use a smaller molecule.",
    );
    const [format = "", ...lines] = section.split("\n").slice(1).map((line) => line.trimEnd())
      .filter((line) => line && !/^\s*%COMMENT/i.test(line));
    const width = /^\s*%FORMAT[^AIEFDG]{1,20}[AIEFDG]S?([1-9]\d?)/i.exec(format)?.[1];
    if (!width) throw damaged(KIND, `${flag} has ${quote(format)} in place of a %FORMAT`);
    return { lines, width: +width };
  }

  #counted<Value>(flag: string, values: Value[], count = values.length): Value[] {
    if (values.length === count) return values;
    throw damaged(KIND, `${flag} has ${values.length} values, where ${count} are due`);
  }

  numbers(flag: string, count?: number): number[] {
    const { lines, width } = this.#body(flag);
    const values = lines.flatMap((line) => fortranFields(line, width)).map((field) => {
      const value = fortranNumber(field);
      if (Number.isFinite(value)) return value;
      throw damaged(KIND, `${flag} has ${quote(field)} in place of a number`);
    });
    return this.#counted(flag, values, count);
  }

  names(flag: string, count: number): string[] {
    const { lines, width } = this.#body(flag), field = new RegExp(`.{1,${width}}`, "g");
    const names = lines.flatMap((line) => line.match(field) ?? []).map((name) => name.trim());
    return this.#counted(flag, names, count);
  }
}
