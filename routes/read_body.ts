import type { z } from "zod";
import { readBinaryRecord } from "../src/formats/binary_record.ts";
import { readJson } from "../src/formats/read_json.ts";
import { InputError } from "../src/input_error.ts";
import { Tensor } from "../src/numeric/tensor.ts";
import { explainIssue } from "./explain_issue.ts";
import type { Incoming, Visit } from "./incoming.ts";
import type { Operation } from "./operation.ts";
import { readBytes } from "./read_bytes.ts";
import { readFiles } from "./read_files.ts";
import { isMultipart, readUpload } from "./read_upload.ts";
import { fieldKinds, tensorFields } from "./schemas.ts";

export const BINARY_TYPE = "application/x-safetensors";

/** Returns a function that checks a body's fields, once its arrays have been read. */
export function fieldChecker<Schema extends z.ZodObject>(schema: Schema) {
  const tensors = tensorFields(schema), fields = Object.keys(schema.shape);
  return (record: Record<string, unknown>): z.output<Schema> => {
    for (const name of fields) {
      const value = record[name];
      // Python sends None for a field left out, and R unboxes a vector of one.
      if (value === null) delete record[name];
      if (typeof value === "number" && tensors.has(name)) {
        record[name] = new Tensor([1], Float64Array.of(value));
      }
    }
    const parsed = schema.safeParse(record, { reportInput: true });
    if (parsed.success) return parsed.data;
    throw new InputError(
      parsed.error.issues.slice(0, 3).map((issue) => explainIssue(issue, fields)).join(" "),
    );
  };
}

/** Gathers the arrays named `FIELD.NAME` into objects. */
function nested(record: Record<string, unknown>): Record<string, unknown> {
  const fields = new Map(Object.entries(record));
  for (const [key, value] of Object.entries(record)) {
    const [, field, name] = /^(\w+)\.(.+)/s.exec(key) ?? [];
    if (!field || !(value instanceof Tensor)) continue;
    fields.delete(key);
    fields.set(field, { ...fields.get(field) as object, [name]: value });
  }
  return Object.fromEntries(fields);
}

/** Returns a function that reads a body: as what its type says, and otherwise as JSON. */
export function bodyReader(
  { body: schema, upload, files, checkShape }: Operation & Required<Pick<Operation, "body">>,
): (request: Incoming, limit: number, visit?: Visit) => Promise<Record<string, unknown>> {
  const tensors = tensorFields(schema), check = fieldChecker(schema);
  const fileLists = [...fieldKinds(schema)].flatMap(([name, kind]) => kind === "files" ? name : []);
  return async (request, limit, visit) => {
    const bytes = await readBytes(request, limit, visit),
      type = request.headers.get("content-type") ?? "";
    const binary = type.toLowerCase().startsWith(BINARY_TYPE) ? readBinaryRecord(bytes) : undefined;
    const record = upload
      ? await readUpload(bytes, type, binary)
      : files && isMultipart(type)
      ? await readFiles(bytes, type, fieldKinds(schema))
      : binary ?? await readJson(bytes, tensors, checkShape, fileLists);
    return check(files ? nested(record) : record);
  };
}
