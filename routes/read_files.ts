/** Reads a multipart body whose arrays are files. */
import { parseField } from "../src/formats/binary_record.ts";
import { InputError } from "../src/input_error.ts";
import { Tensor } from "../src/numeric/tensor.ts";
import { partsOf, readFields } from "./read_upload.ts";
import { type FieldKind, FileParts } from "./schemas.ts";

/** Other fields are parts of their own, or JSON in the part `spec`. */
export async function readFiles(
  bytes: Uint8Array<ArrayBuffer>,
  type: string,
  kinds: ReadonlyMap<string, FieldKind>,
): Promise<Record<string, unknown>> {
  const { arraysOf } = await import("../src/formats/read_arrays.ts"),
    files = new Map<string, Uint8Array>();
  const entries: [string, unknown][] = [],
    parts = new FileParts(),
    list = [...kinds].find(([, kind]) => kind === "files")?.[0];
  for (const [name, content, fileName] of await partsOf(bytes, type)) {
    // A route that reads files itself gets those that are sent for an array too.
    if (list && kinds.has(name)) {
      if (parts.push([fileName || `${parts.length}`, content]) === 1) entries.push([list, parts]);
    } else if (kinds.get(name) === "bytes") {
      entries.push([name, new Tensor([content.length], content)]);
    } else if (kinds.has(name) || name.includes(".")) files.set(name, content);
    else if (name === "spec") {
      entries.push(...Object.entries(readFields(content, "`spec`")));
    } else if (content.length < 1 << 20) {
      entries.push([name, parseField(new TextDecoder().decode(content))]);
    } else throw new InputError(`Only ${[...kinds.keys()].join(", ")} can be files.`);
  }
  const sources = [...files].map(([field, bytes]) => ({ field, bytes, label: `\`${field}\`` }));
  return Object.fromEntries([...await arraysOf(sources), ...entries]);
}
