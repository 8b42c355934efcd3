/** Errors as RFC 9457 problem details. */
import { z } from "zod";
import { InputError, type InputFault } from "../src/input_error.ts";
import type { Visit } from "./incoming.ts";

const PROBLEMS = {
  malformed: [400, "Bad Request"],
  unauthorized: [401, "Unauthorized"],
  forbidden: [403, "Forbidden"],
  not_found: [404, "Not Found"],
  wrong_method: [405, "Method Not Allowed"],
  conflict: [409, "Conflict"],
  too_large: [413, "Content Too Large"],
  unknown_encoding: [415, "Unsupported Media Type"],
  invalid: [422, "Unprocessable Content"],
  over_limit: [422, "Unprocessable Content"],
  busy: [429, "Too Many Requests"],
  internal: [500, "Internal Server Error"],
  unsupported: [501, "Not Implemented"],
  unavailable: [503, "Service Unavailable"],
  disk_full: [507, "Insufficient Storage"],
} as const satisfies Record<InputFault, unknown> & Record<string, unknown>;

export const PROBLEM_TYPE = "application/problem+json";

export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  code: z.enum(Object.keys(PROBLEMS)),
  detail: z.string().describe("Names the field, row or column at fault, and the remedy."),
}).meta({ id: "Problem" });

export function problem(code: keyof typeof PROBLEMS, detail: string, headers = {}): Response {
  const [status, title] = PROBLEMS[code];
  return new Response(JSON.stringify({ type: "about:blank", title, status, code, detail }), {
    status,
    headers: { "content-type": PROBLEM_TYPE, ...headers },
  });
}

/** Anything but the user's own mistake or departure is reported. */
export function problemFor(error: Error, visit?: Visit): Response {
  if (error instanceof InputError) {
    const { fault, message, retryAfter = 5 } = error,
      passes = fault === "busy" || fault === "unavailable";
    return problem(fault, message, passes ? { "retry-after": `${retryAfter}` } : {});
  }
  if (error.name !== "AbortError") visit ? visit.reportBug(error) : console.error(error);
  return problem("internal", "The server failed. This is a bug in Probity, not in the request.");
}
