import type { z } from "zod";
import { quote } from "../src/input_error.ts";

const TYPES: Record<string, string> = {
  boolean: "true or false",
  int: "a whole number",
  object: "an object",
  record: "an object",
  array: "a list",
};

function sized({ origin }: { origin: string }): string {
  return origin === "array" || origin === "string" ? "have a length of" : "be";
}

function requirement(issue: z.core.$ZodIssue): string {
  switch (issue.code) {
    case "invalid_type":
      return `must be ${TYPES[issue.expected] ?? `a ${issue.expected}`}`;
    case "invalid_value":
      return `must be ${issue.values.map(quote).join(" or ")}`;
    case "too_small":
      return `must ${sized(issue)} ${
        issue.inclusive === false ? "over" : "at least"
      } ${issue.minimum}`;
    case "too_big":
      return `must ${sized(issue)} ${
        issue.inclusive === false ? "under" : "at most"
      } ${issue.maximum}`;
    default:
      return issue.message;
  }
}

/** A zod issue as a sentence. `fields` are those that the body may have. */
export function explainIssue(issue: z.core.$ZodIssue, fields: string[]): string {
  const name = `\`${issue.path.join(".")}\``;
  // An object with a `kind` was meant for the union's last choice, which knows what is wrong with it.
  const inner = issue.code === "invalid_union" && Object(issue.input).kind &&
    issue.errors.at(-1)?.[0];
  if (inner) return explainIssue({ ...inner, path: [...issue.path, ...inner.path] }, fields);
  if (issue.code === "unrecognized_keys") {
    const unknown = issue.keys.slice(0, 3).map(quote).join(" or ");
    if (issue.path.length > 0) return `${name} has no field ${unknown}.`;
    return `There is no field ${unknown}. The fields are ${fields.join(", ")}.`;
  }
  if (issue.input === undefined) return `${name} is missing or null, and is required.`;
  const boxed = Array.isArray(issue.input) && issue.input.length === 1;
  return `${name} is ${quote(issue.input)}, but ${requirement(issue)}.` +
    (boxed ? " With R's jsonlite, set auto_unbox = TRUE." : "");
}
