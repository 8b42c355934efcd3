/** The part of a .dta file after the data: long strings, and value labels. */
import { breathe } from "../../../breathe.ts";
import { type ByteReader, damaged } from "../../byte_reader.ts";
import { type Decode, isTagged, nameSize } from "./layout.ts";

const ENTRIES_PER_BREATH = 20_000;
const LARGEST_LABELLED = 2 ** 31 - 28;

/** Gives the reader of a strL cell, which names the variable and row where its text first came. */
export async function readLongStrings(
  file: ByteReader,
  release: number,
  decode: Decode,
): Promise<(cell: ByteReader) => string> {
  const texts = new Map([["0 0", ""]]);
  if (isTagged(release)) {
    file.expect("</data><strls>");
    for (let count = 1; file.accept("GSO"); count++) {
      const key = `${file.integer(4)} ${file.integer(release === 117 ? 4 : 8)}`;
      file.take(1);
      texts.set(key, decode(file.take(file.integer(4))));
      if (count % ENTRIES_PER_BREATH === 0) await breathe();
    }
    file.expect("</strls>");
  }
  const variableSize = release === 117 ? 4 : release === 118 ? 2 : 3;
  return (cell) => {
    const text = texts.get(`${cell.integer(variableSize)} ${cell.integer(8 - variableSize)}`);
    if (text === undefined) throw damaged(file.kind, "a long string is missing");
    return text;
  };
}

async function readLabelSet(file: ByteReader, decode: Decode): Promise<Map<number, string>> {
  const count = file.integer(4), textSize = file.integer(4);
  const offsets = file.fork(4 * count), values = file.fork(4 * count), text = file.take(textSize);
  const labels = new Map<number, string>();
  for (let entry = 1, read = 0; entry <= count; entry++) {
    const from = offsets.integer(4), value = values.integer(4) | 0, end = text.indexOf(0, from);
    read += end - from;
    if (end < 0 || read > textSize) throw damaged(file.kind, "its value labels overlap");
    const label = decode(text.subarray(from, end));
    if (value <= LARGEST_LABELLED && label !== "") labels.set(value, label);
    if (entry % ENTRIES_PER_BREATH === 0) await breathe();
  }
  return labels;
}

/** The sets of value labels that are `wanted`, by name. */
export async function readLabelSets(
  file: ByteReader,
  release: number,
  decode: Decode,
  wanted: ReadonlySet<string>,
): Promise<Map<string, Map<number, string>>> {
  const sets = new Map<string, Map<number, string>>(), tagged = isTagged(release);
  if (tagged) file.expect("<value_labels>");
  for (let count = 1; tagged ? file.accept("<lbl>") : file.at < file.bytes.length; count++) {
    const size = file.integer(4), name = decode(file.take(nameSize(release)));
    file.take(3);
    const table = file.fork(size);
    if (name !== "" && wanted.has(name)) sets.set(name, await readLabelSet(table, decode));
    if (tagged) file.expect("</lbl>");
    if (count % ENTRIES_PER_BREATH === 0) await breathe();
  }
  if (tagged) file.expect("</value_labels>");
  return sets;
}
