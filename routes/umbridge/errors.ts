/** Errors in UM-Bridge's own shape, which its clients look for. */
import { z } from "zod";
import { InputError } from "../../src/input_error.ts";
import type { Visit } from "../incoming.ts";
import { problemFor } from "../problem.ts";

const type = z.enum(["InvalidInput", "InvalidOutput", "ModelNotFound", "UnsupportedFeature"]);

export const bridgeErrorSchema = z.object({ error: z.object({ type, message: z.string() }) });

/** Any other `InputError` is an `InvalidInput`. */
export class BridgeError extends InputError {
  constructor(readonly type: "ModelNotFound" | "UnsupportedFeature", message: string) {
    super(message);
  }
}

export async function bridgeErrorFor(error: Error, visit?: Visit): Promise<Response> {
  const problem = problemFor(error, visit);
  if (problem.headers.has("retry-after")) return problem;
  const { detail: message } = await problem.json();
  const [status, type] = error instanceof InputError
    ? [400, error instanceof BridgeError ? error.type : "InvalidInput"]
    : [500, "InvalidOutput"];
  return Response.json({ error: { type, message } }, { status });
}
