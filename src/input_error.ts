/** `malformed` cannot be parsed, `invalid` parses but is wrong, and `unsupported` needs another host. */
export type InputFault =
  | "malformed"
  | "invalid"
  | "not_found"
  | "conflict"
  | "too_large"
  | "unknown_encoding"
  | "over_limit"
  | "unsupported"
  | "busy"
  | "unavailable"
  | "disk_full";

/** A refusal, most often of a mistake in what the user sent. The message names the place and the remedy. */
export class InputError extends Error {
  override readonly name = "InputError";

  /** `retryAfter` is in seconds, for a fault that passes. */
  constructor(
    message: string,
    readonly fault: InputFault = "invalid",
    readonly retryAfter?: number,
  ) {
    super(message);
  }
}

/** The user's own text, short enough to quote in a message. */
export function quote(value: unknown): string {
  if (Array.isArray(value)) return "an array";
  if (typeof value === "object" && value !== null) return "an object";
  const text = typeof value === "string" ? JSON.stringify(value) : String(value);
  return text.length > 60 ? `${text.slice(0, 57)}...` : text;
}

/** Does some work, and says in any refusal which file or field it was in. */
export async function within<Result>(
  place: string,
  work: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof InputError
      ? new InputError(`In ${place}: ${error.message}`, error.fault)
      : error;
  }
}

export function refuseOver(amount: number, limit: number, what: string, remedy: string): void {
  if (amount <= limit) return;
  const count = (n: number) => Math.ceil(n).toLocaleString("en-US");
  throw new InputError(
    `${what} is ${count(amount)}, over the limit of ${count(limit)}. ${remedy}`,
    "over_limit",
  );
}
