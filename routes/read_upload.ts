/** Reads the body of a route that takes a table. `data` comes back as it was sent, to be read later. */
import { parseField } from "../src/formats/binary_record.ts";
import { parseWhole } from "../src/formats/json_slices.ts";
import { TensorTable } from "../src/formats/tensor_table.ts";
import { InputError } from "../src/input_error.ts";

/** JSON is parsed whole here, and can take twenty times its size in memory. */
const LARGEST_JSON_BYTES = 2 ** 24;

type Fields = Record<string, unknown>;

function fieldsOf(value: unknown, place: string): Fields {
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value as Fields;
  throw new InputError(`${place} must be a JSON object with named fields.`, "malformed");
}

export function readFields(bytes: Uint8Array, place: string): Fields {
  if (bytes.length <= LARGEST_JSON_BYTES) return fieldsOf(parseWhole(bytes, place), place);
  throw new InputError(
    `${place} is over the limit of ${LARGEST_JSON_BYTES} bytes for JSON on this route. Upload the data as a file, or as safetensors.`,
    "too_large",
  );
}

export function isMultipart(type: string): boolean {
  return type.toLowerCase().startsWith("multipart/form-data");
}

export async function partsOf(
  bytes: Uint8Array<ArrayBuffer>,
  type: string,
): Promise<[name: string, content: Uint8Array, fileName?: string][]> {
  const form = await new Response(bytes, { headers: { "content-type": type } }).formData().catch(
    () => {
      throw new InputError(
        "The body is not valid multipart form data. Let your client set the Content-Type and its boundary.",
        "malformed",
      );
    },
  );
  return Promise.all(
    [...form].map(async (
      [name, part],
    ): Promise<[string, Uint8Array, string?]> => [
      name,
      typeof part === "string" ? new TextEncoder().encode(part) : await part.bytes(),
      typeof part === "string" ? undefined : part.name,
    ]),
  );
}

async function readParts(bytes: Uint8Array<ArrayBuffer>, type: string): Promise<Fields> {
  const entries: [string, unknown][] = [];
  for (const [name, content] of await partsOf(bytes, type)) {
    if (name === "data") entries.push([name, content]);
    else if (name === "spec" || name === "model" || content.length > LARGEST_JSON_BYTES) {
      entries.push([name, readFields(content, `\`${name}\``)]);
    } else entries.push([name, parseField(new TextDecoder().decode(content))]);
  }
  return Object.fromEntries(entries);
}

/** The tensors named `data.COLUMN` make the table, with `levels` for those that are text. */
function gatherColumns({ levels, ...record }: Fields): Fields {
  const entries = Object.entries(record),
    isColumn = ([name]: [string, unknown]) => name.startsWith("data.");
  const columns = entries.filter(isColumn).map(([name, value]) =>
    [name.slice("data.".length), value] as const
  );
  const rest = Object.fromEntries(entries.filter((entry) => !isColumn(entry)));
  return columns.length > 0
    ? { ...rest, data: new TensorTable(columns, fieldsOf(levels ?? {}, "`levels`")) }
    : rest;
}

/** `binary` is the body, if it was safetensors. The fields may be beside `data` or under `spec`. */
export async function readUpload(
  bytes: Uint8Array<ArrayBuffer>,
  type: string,
  binary?: Fields,
): Promise<Fields> {
  const { spec, ...rest } = binary
    ? gatherColumns(binary)
    : isMultipart(type)
    ? await readParts(bytes, type)
    : readFields(bytes, "The body");
  return { ...fieldsOf(spec ?? {}, "`spec`"), ...rest };
}
