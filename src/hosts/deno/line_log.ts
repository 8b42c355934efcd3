/** The log, as a line of JSON for each entry on standard output. */
import { type Log, LOG_LEVELS, type LogEntry } from "../../log.ts";

const FLUSH_MILLISECONDS = 50, MOST_WAITING = 20_000;

/** It never makes a request wait. If nothing reads the output, entries are dropped and counted. */
export function lineLog(least: LogEntry["level"]): Log & { flush(): Promise<void> } {
  const levels = LOG_LEVELS.slice(LOG_LEVELS.indexOf(least)), encoder = new TextEncoder();
  let lines: string[] = [],
    dropped = 0,
    writing: Promise<void> | undefined,
    stamp = "",
    stampedAt = 0;
  const lineOf = (entry: LogEntry) => {
    const now = Date.now();
    if (now !== stampedAt) stamp = `{"time":"${new Date(stampedAt = now).toISOString()}",`;
    return `${stamp}${JSON.stringify(entry).slice(1)}\n`;
  };
  const write = async () => {
    do {
      await new Promise((resolve) => setTimeout(resolve, FLUSH_MILLISECONDS));
      if (dropped > 0) lines.push(lineOf({ level: "warning", event: "dropped", entries: dropped }));
      const bytes = encoder.encode(lines.join(""));
      lines = [], dropped = 0;
      for (let at = 0; at < bytes.length;) {
        at += await Deno.stdout.write(bytes.subarray(at)).catch(() => Infinity);
      }
    } while (lines.length > 0);
    writing = undefined;
  };
  const log: Log = (entry) => {
    if (!levels.includes(entry.level)) return;
    if (lines.length < MOST_WAITING) lines.push(lineOf(entry));
    else dropped++;
    writing ??= write();
  };
  return Object.assign(log, { flush: async () => await writing });
}
