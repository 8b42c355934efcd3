/** The log, as a line of JSON for each entry on standard output. */
import { type Log, LOG_LEVELS, type LogEntry } from "../../log.ts";

const FLUSH_MILLISECONDS = 50, MOST_WAITING = 20_000;

/** Many at once, which takes a fraction of the time that each would take between requests. */
function linesOf(entries: [time: number, entry: LogEntry][]): string {
  let stamp = "";
  return entries.map(([time, entry], i) => {
    if (time !== entries[i - 1]?.[0]) stamp = `{"time":"${new Date(time).toISOString()}",`;
    return `${stamp}${JSON.stringify(entry).slice(1)}\n`;
  }).join("");
}

/** It never makes a request wait. If nothing reads the output, entries are dropped and counted. */
export function lineLog(least: LogEntry["level"]): Log & { flush(): Promise<void> } {
  const levels = LOG_LEVELS.slice(LOG_LEVELS.indexOf(least)), encoder = new TextEncoder();
  let waiting: [time: number, entry: LogEntry][] = [],
    dropped = 0,
    writing: Promise<void> | undefined;
  const write = async () => {
    do {
      await new Promise((resolve) => setTimeout(resolve, FLUSH_MILLISECONDS));
      if (dropped > 0) {
        waiting.push([Date.now(), { level: "warning", event: "dropped", entries: dropped }]);
      }
      const bytes = encoder.encode(linesOf(waiting));
      waiting = [], dropped = 0;
      for (let at = 0; at < bytes.length;) {
        at += await Deno.stdout.write(bytes.subarray(at)).catch(() => Infinity);
      }
    } while (waiting.length > 0);
    writing = undefined;
  };
  const log: Log = (entry) => {
    if (!levels.includes(entry.level)) return;
    if (waiting.length < MOST_WAITING) waiting.push([Date.now(), entry]);
    else dropped++;
    writing ??= write();
  };
  return Object.assign(log, { flush: async () => await writing });
}
