import { breathe } from "../../../breathe.ts";
import { viewOf } from "../../stored_file.ts";
import type { Column, Table } from "../../table.ts";
import { ByteReader } from "../../byte_reader.ts";
import { decoderFor } from "../encoding.ts";
import { nameColumns } from "../name_columns.ts";
import type { TableLimits, TableOptions } from "../options.ts";
import { TextBuilder } from "../text_builder.ts";
import { numbersIfAll, placeRow } from "../typed_columns.ts";
import { type Decode, readLayout } from "./layout.ts";
import { numberReader } from "./numbers.ts";
import { readLabelSets, readLongStrings } from "./trailer.ts";

const CELLS_PER_BREATH = 100_000;

/** A string ends at its first zero. Before Stata 14 it is in a code page the file does not name. */
function stringDecoder(encoding?: string): Decode {
  const decoder = decoderFor(encoding ?? "utf-8"),
    fallback = decoderFor(encoding ?? "windows-1252");
  return (bytes) => {
    const end = bytes.indexOf(0), used = end < 0 ? bytes : bytes.subarray(0, end);
    const text = decoder.decode(used);
    return (text.includes("\ufffd") ? fallback.decode(used) : text).trim();
  };
}

export async function readStata(
  bytes: Uint8Array,
  options: TableOptions,
  limits: TableLimits,
): Promise<Table> {
  const file = new ByteReader(bytes, "Stata file"), decode = stringDecoder(options.encoding);
  const { release, rows, variables } = readLayout(file, decode, limits);
  const stride = variables.reduce((sum, { size }) => sum + size, 0),
    data = file.fork(rows * stride);
  const view = viewOf(data.bytes);
  const longString = await readLongStrings(file, release, decode);
  const labelSets = await readLabelSets(
    file,
    release,
    decode,
    new Set(variables.map(({ labelSet }) => labelSet)),
  );

  const columns: Column[] = [];
  let offset = 0, cells = 0;
  for (const { name, type, size, labelSet } of variables) {
    if (type === "str" || type === "strL") {
      const text = new TextBuilder();
      for (let row = 0; row < rows; row++) {
        data.at = row * stride + offset;
        text.add(type === "str" ? decode(data.take(size)) : longString(data));
        if (++cells % CELLS_PER_BREATH === 0) await breathe();
      }
      columns.push(numbersIfAll(text.finish(name)));
    } else {
      const read = numberReader(type, view, file.littleEndian, release);
      const values = new Float64Array(rows), labels = labelSets.get(labelSet);
      for (let row = 0; row < rows; row++) {
        values[row] = read(row * stride + offset);
        if (++cells % CELLS_PER_BREATH === 0) await breathe();
      }
      columns.push({ kind: "number", name, values, ...(labels?.size ? { labels } : {}) });
    }
    offset += size;
  }
  return { columns: nameColumns(columns), rows, place: placeRow };
}
