/** The part of a .dta file before the data, as Stata's `help dta` and `help dta_115` describe it. */
import { InputError } from "../../../input_error.ts";
import { type ByteReader, damaged } from "../../byte_reader.ts";
import { checkSize, type TableLimits } from "../options.ts";

export type StorageType = "byte" | "int" | "long" | "float" | "double" | "str" | "strL";

interface Variable {
  name: string;
  type: StorageType;
  size: number;
  /** The name of its set of value labels. */
  labelSet: string;
}

interface Layout {
  release: number;
  rows: number;
  variables: Variable[];
}

export type Decode = (bytes: Uint8Array) => string;

const NUMERIC = [["byte", 1], ["int", 2], ["long", 4], ["float", 4], ["double", 8]] as const;
const UNTAGGED_RELEASES = [110, 111, 113, 114, 115], TAGGED_RELEASES = [117, 118, 119];

export const isTagged = (release: number): boolean => TAGGED_RELEASES.includes(release);
export const nameSize = (release: number): number => release < 118 ? 33 : 129;

function storage(code: number, release: number): readonly [StorageType, number] | undefined {
  if (release === 110) {
    return code > 127 ? ["str", code - 127] : NUMERIC["bilfd".indexOf(String.fromCharCode(code))];
  }
  if (code > 0 && code <= (isTagged(release) ? 2045 : 244)) return ["str", code];
  if (code === 32768) return ["strL", 8];
  return NUMERIC[isTagged(release) ? 65530 - code : code - 251];
}

function checkRelease(release: number, known: number[]): number {
  if (known.includes(release)) return release;
  throw new InputError(
    `The file is in Stata's format ${release}, but only 110 to 119 can be read. In Stata, save it with \`saveold, version(14)\`.`,
    "malformed",
  );
}

function readUntaggedHeader(file: ByteReader) {
  const release = checkRelease(file.integer(1), UNTAGGED_RELEASES);
  file.littleEndian = file.take(3)[0] === 2;
  const columns = file.integer(2), rows = file.integer(4);
  file.take(81 + 18);
  return { release, columns, rows };
}

function readTaggedHeader(file: ByteReader) {
  file.expect("<header><release>");
  const release = checkRelease(Number(String.fromCharCode(...file.take(3))), TAGGED_RELEASES);
  file.expect("</release><byteorder>");
  file.littleEndian = file.accept("LSF");
  file.expect(`${file.littleEndian ? "" : "MSF"}</byteorder><K>`);
  const columns = file.integer(release === 119 ? 4 : 2);
  file.expect("</K><N>");
  const rows = file.integer(release === 117 ? 4 : 8);
  file.expect("</N><label>");
  file.take(file.integer(release === 117 ? 1 : 2));
  file.expect("</label><timestamp>");
  file.take(file.integer(1));
  // The sections come in a fixed order, so the map of their offsets need not be trusted.
  file.expect("</timestamp></header><map>");
  file.take(14 * 8);
  file.expect("</map>");
  return { release, columns, rows };
}

function skipCharacteristics(file: ByteReader, release: number): void {
  if (!isTagged(release)) {
    while (file.integer(1) !== 0) file.take(file.integer(4));
    file.take(4);
    return;
  }
  file.expect("<characteristics>");
  while (file.accept("<ch>")) {
    file.take(file.integer(4));
    file.expect("</ch>");
  }
  file.expect("</characteristics><data>");
}

/** Leaves `file` at the first row of data. */
export function readLayout(file: ByteReader, decode: Decode, limits: TableLimits): Layout {
  const tagged = file.accept("<stata_dta>");
  const { release, columns, rows } = tagged ? readTaggedHeader(file) : readUntaggedHeader(file);
  checkSize(rows, columns, limits);
  if (rows === 0 || columns === 0) throw new InputError("The Stata file has no observations.");

  function section<T>(tag: string, read: () => T, length = columns): T[] {
    if (tagged) file.expect(`<${tag}>`);
    const entries = Array.from({ length }, read);
    if (tagged) file.expect(`</${tag}>`);
    return entries;
  }
  const readName = () => decode(file.take(nameSize(release)));
  const codes = section("variable_types", () => file.integer(tagged ? 2 : 1));
  const names = section("varnames", readName);
  section("sortlist", () => file.take(release === 119 ? 4 : 2), columns + 1);
  section("formats", () => file.take(release < 114 ? 12 : release < 118 ? 49 : 57));
  const labelSets = section("value_label_names", readName);
  section("variable_labels", () => file.take(release < 118 ? 81 : 321));
  skipCharacteristics(file, release);

  const variables = codes.map((code, column) => {
    const stored = storage(code, release);
    if (!stored) throw damaged(file.kind, `variable ${column + 1} has the unknown type ${code}`);
    return { name: names[column], type: stored[0], size: stored[1], labelSet: labelSets[column] };
  });
  return { release, rows, variables };
}
