import type { DenoOptions } from "../deno/machine.ts";
import type { Arguments, Flag } from "./command.ts";

/** The flags of every command that runs the app. */
export const SERVICE_FLAGS: Record<string, Flag> = {
  threads: { value: "N", help: "Threads for large requests (default: one a core)" },
  models: { value: "DIR", repeatable: true, help: "A trained model's folder, or a folder of them" },
};

export function optionsFrom(args: Arguments, more: DenoOptions = {}): DenoOptions {
  return { threads: args.integer("threads", 1, 256), models: args.texts("models"), ...more };
}
