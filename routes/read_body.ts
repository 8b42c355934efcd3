import type { z } from "zod";
import { readBinaryRecord } from "../src/formats/binary_record.ts";
import { concatenate } from "../src/formats/concatenate.ts";
import { readJson } from "../src/formats/read_json.ts";
import { InputError } from "../src/input_error.ts";
import { Tensor } from "../src/numeric/tensor.ts";
import { explainIssue } from "./explain_issue.ts";
import { tensorFields } from "./schemas.ts";

export const BINARY_TYPE = "application/x-safetensors";

async function readBytes(request: Request, limit: number): Promise<Uint8Array> {
  const refuseOver = (size: number) => {
    if (size <= limit) return;
    throw new InputError(
      `The body is over the limit of ${limit} bytes. Split the rows over several requests, or ` +
        `send ${BINARY_TYPE}, which is smaller than JSON.`,
      "too_large",
    );
  };
  const declared = request.headers.get("content-length");
  try {
    if (declared !== null) {
      refuseOver(Number(declared));
      return new Uint8Array(await request.arrayBuffer());
    }
    const pieces: Uint8Array[] = [];
    let size = 0;
    for await (const piece of request.body ?? []) {
      refuseOver(size += piece.length);
      pieces.push(piece);
    }
    return concatenate(pieces);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError("The body ended before it was complete.", "malformed");
  }
}

/** Returns a function that reads a body, as safetensors if it says so and otherwise as JSON. */
export function bodyReader<Body extends z.ZodObject>(
  schema: Body,
): (request: Request, limit: number) => Promise<z.output<Body>> {
  const tensors = tensorFields(schema);
  return async (request, limit) => {
    const encoding = request.headers.get("content-encoding");
    if (encoding && encoding !== "identity") {
      throw new InputError("The body has a Content-Encoding. Send it uncompressed.", "malformed");
    }
    const bytes = await readBytes(request, limit);
    const binary = request.headers.get("content-type")?.toLowerCase().startsWith(BINARY_TYPE);
    const record = binary ? readBinaryRecord(bytes) : await readJson(bytes, tensors);
    for (const name of Object.keys(schema.shape)) {
      const value = record[name];
      // Python sends None for a field left out, and R unboxes a vector of one.
      if (value === null) delete record[name];
      if (typeof value === "number" && tensors.has(name)) {
        record[name] = new Tensor([1], Float64Array.of(value));
      }
    }
    const parsed = schema.safeParse(record, { reportInput: true });
    if (parsed.success) return parsed.data;
    const fields = Object.keys(schema.shape);
    throw new InputError(
      parsed.error.issues.slice(0, 3).map((issue) => explainIssue(issue, fields)).join(" "),
    );
  };
}
