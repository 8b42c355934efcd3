/** What a server tells its operator. An entry never holds anything that a user sent. */

export const LOG_LEVELS = ["info", "warning", "error"] as const;

export interface LogEntry {
  level: typeof LOG_LEVELS[number];
  event: string;
  [field: string]: unknown;
}

export type Log = (entry: LogEntry) => void;

/** Where it was thrown. Its message is left out, since that may quote a user's data. */
export function describeBug(error: unknown): LogEntry {
  const { name = "unknown", message = "", stack = "" } = Object(error) as Partial<Error>;
  const frames = stack.replace(message, "").split("\n").filter((line) => /^\s+at /.test(line));
  return { level: "error", event: "bug", error: name, stack: frames.map((line) => line.trim()) };
}
