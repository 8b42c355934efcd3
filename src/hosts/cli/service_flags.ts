import { type DenoOptions, denoServices } from "../deno/services.ts";
import type { Arguments, Flag } from "./command.ts";

/** The flags of every command that runs the app. */
export const SERVICE_FLAGS: Record<string, Flag> = {
  threads: { value: "N", help: "Threads for large requests (default: one a core)" },
  models: { value: "DIR", repeatable: true, help: "A trained model's folder, or a folder of them" },
};

export function servicesFrom(args: Arguments, more: DenoOptions = {}) {
  return denoServices({
    threads: args.integer("threads", 1, 256),
    models: args.texts("models"),
    ...more,
  });
}
