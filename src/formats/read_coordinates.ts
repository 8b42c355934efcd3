/** One structure, from a PDB file or from Amber's text formats (.crd, .inpcrd, .rst7). */
import { InputError, quote } from "../input_error.ts";
import { damaged } from "./byte_reader.ts";
import { fortranFields, fortranNumber, readFortranText } from "./fortran_text.ts";

const KIND = "coordinate file", ATOM = /^(ATOM {2}|HETATM)[ \d]{4}\d/;

function numbersOn(fields: string[], line: number): number[] {
  return fields.map((field) => {
    const value = fortranNumber(field.trim());
    if (Number.isFinite(value)) return value;
    throw damaged(KIND, `line ${line + 1} has ${quote(field)} in place of a coordinate`);
  });
}

/** The first model, and the first of any alternative locations. */
function fromPdb(lines: string[]): number[] {
  const values: number[] = [];
  let location: string | undefined;
  for (const [k, line] of lines.entries()) {
    if (values.length > 0 && /^END(MDL)?\b/.test(line)) break;
    if (!ATOM.test(line) || line[16] !== " " && line[16] !== (location ??= line[16])) continue;
    values.push(...numbersOn([30, 38, 46].map((at) => line.slice(at, at + 8)), k));
  }
  return values;
}

/** A title, the count of atoms, and their positions. Velocities and a box may follow. */
function fromAmber(lines: string[]): number[] {
  const isCount = (line: string) => /^\s*[1-9]\d*(\s+[-+.\dE]+){0,2}$/i.test(line.trimEnd());
  // A title can be a number too, so the count is the last such line before the positions.
  const heading = lines.slice(0, 10).findLastIndex(isCount);
  if (heading < 0) {
    throw new InputError(
      "The coordinates are neither a PDB file nor Amber's text format, whose second line is the " +
        "count of atoms. Write them with tleap's saveamberparm.",
      "malformed",
    );
  }
  const due = 3 * parseInt(lines[heading]), values: number[] = [];
  for (let k = heading + 1; k < lines.length && values.length < due; k++) {
    for (const value of numbersOn(fortranFields(lines[k], 12), k)) values.push(value);
  }
  if (values.length >= due) return values.slice(0, due);
  throw damaged(KIND, `it has ${values.length} coordinates, where ${due} are due`);
}

/** x, y and z of each atom in turn, in Ångströms. */
export function readCoordinates(bytes: Uint8Array): Float64Array {
  const head = String.fromCharCode(...bytes.subarray(0, 4));
  if (["CDF\x01", "CDF\x02", "\x89HDF"].includes(head)) {
    throw new InputError(
      "The coordinates are in NetCDF, which cannot be read. Convert them to .rst7 or PDB with cpptraj.",
      "malformed",
    );
  }
  const lines = readFortranText(bytes, KIND).split("\n", 2 ** 17);
  return Float64Array.from(
    lines.some((line) => ATOM.test(line)) ? fromPdb(lines) : fromAmber(lines),
  );
}
