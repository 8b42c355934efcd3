/** A user's list of records, as JSON, JSON Lines or a table of text. */
import { InputError } from "../input_error.ts";
import { decoderFor, decodeText, detectUtf16 } from "./tables/encoding.ts";
import { readTable } from "./tables/mod.ts";

const LARGEST_BYTES = 2 ** 26, MOST_CELLS = 2 ** 22;

export interface UserRecord {
  /** Names are in lower case, with nothing but letters and digits. Empty fields are left out. */
  fields: Record<string, unknown>;
  /** As in `record 3` or `line 4`. */
  place: string;
}

export function readPlainText(bytes: Uint8Array): string {
  if (bytes.length > LARGEST_BYTES) {
    throw new InputError(`The file is over the limit of ${LARGEST_BYTES} bytes.`, "too_large");
  }
  return decodeText(bytes);
}

export function recordOf(value: unknown, place: string): UserRecord {
  if (!(value instanceof Object) || Array.isArray(value)) {
    throw new InputError(`The ${place} is not an object with named fields.`);
  }
  const filled = Object.entries(value).filter(([, field]) =>
    field !== null && field !== undefined && field !== ""
  );
  return {
    fields: Object.fromEntries(
      filled.map(([name, field]) => [name.toLowerCase().replace(/[^a-z\d]/g, ""), field]),
    ),
    place,
  };
}

export function recordsOf(values: unknown[]): UserRecord[] {
  return values.map((value, i) => recordOf(value, `record ${i + 1}`));
}

function parse(text: string, where = ""): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(
      `The file is not valid JSON${where}: ${(error as Error).message}`,
      "malformed",
    );
  }
}

/** In a table, the header is the first row that has a name matching `column`. */
export async function readRecords(bytes: Uint8Array, column: RegExp): Promise<UserRecord[]> {
  if (/^\s*[[{]/.test(decoderFor(detectUtf16(bytes) ?? "utf-8").decode(bytes.subarray(0, 4096)))) {
    const text = readPlainText(bytes);
    if (!/^\s*\{.*\}\s*\n\s*\{/.test(text)) return recordsOf([parse(text)].flat());
    return text.split("\n").flatMap((line, i) =>
      line.trim() ? recordOf(parse(line, ` on line ${i + 1}`), `line ${i + 1}`) : []
    );
  }
  const { columns, rows, place } = await readTable(bytes, { textUnder: column }, {
    cells: MOST_CELLS,
  });
  return Array.from({ length: rows }, (_, row) =>
    recordOf(
      Object.fromEntries(
        columns.map((
          own,
        ) => [own.name, own.kind === "text" ? own.levels[own.codes[row]] : own.values[row]]),
      ),
      place(row),
    ));
}

/** The first of `names` that the record has, as a list of texts. */
export function textsOf({ fields, place }: UserRecord, ...names: string[]): string[] {
  const name = names.find((name) => Object.hasOwn(fields, name));
  if (name === undefined) return [];
  return [fields[name]].flat(3).flatMap((value) => {
    // CounterFact wraps an answer with its Wikidata id.
    const text = value instanceof Object && "str" in value ? value.str : value;
    if (typeof text !== "string" && typeof text !== "number") {
      throw new InputError(`In ${place}, \`${name}\` must be text.`);
    }
    // A line's end is part of a prompt, as in a chat template. Other space around it is an accident.
    const own = String(text).trimStart(), core = own.trimEnd();
    return core && own.includes("\n", core.length) ? own : core || [];
  });
}
