/** Who may call the server, and how much. */
import type { GateSettings } from "../../../routes/gate/gate.ts";
import { type Key, parseKeys } from "../../../routes/gate/keys.ts";
import { isLoopback, parseOrigin } from "../../../routes/gate/origins.ts";
import { textOf } from "../../formats/json_slices.ts";
import { InputError } from "../../input_error.ts";
import type { Arguments, Flag } from "./command.ts";

const CONCURRENCY = 256, PUBLIC_RATE = 200;

export const GATE_FLAGS: Record<string, Flag> = {
  keys: { value: "FILE", help: "API keys, one NAME:KEY on each line (or PROBITY_KEYS)" },
  "no-keys": { help: "Listen beyond loopback without them" },
  origin: { value: "URL", repeatable: true, help: "A site whose pages may call this server" },
  rate: {
    value: "N",
    help:
      `Requests a second for each client (default: ${PUBLIC_RATE}, or on loopback with no keys any)`,
  },
  concurrency: {
    value: "N",
    help: `Requests at once, of which one key may have half (default: ${CONCURRENCY})`,
  },
};

async function keysFrom(path?: string): Promise<Key[]> {
  const inline = Deno.env.get("PROBITY_KEYS");
  if (path === undefined) return inline === undefined ? [] : parseKeys(inline, "PROBITY_KEYS");
  const bytes = await Deno.readFile(path).catch((error) => {
    throw new InputError(`Cannot read ${path}: ${error.message}`);
  });
  return parseKeys(textOf(bytes), path);
}

export async function gateFrom(
  args: Arguments,
  host: string,
): Promise<Omit<GateSettings, "log" | "heldBytes">> {
  const keys = await keysFrom(args.text("keys")), waived = args.has("no-keys");
  if (waived && keys.length > 0) {
    throw new InputError("There are API keys, and also --no-keys. Give one of them.");
  }
  if (!isLoopback(host) && keys.length === 0 && !waived) {
    throw new InputError(
      `Anyone who can reach ${host} could use this server. Give --keys FILE, or waive that with --no-keys.`,
    );
  }
  return {
    keys,
    waived,
    origins: args.texts("origin").map((text) => parseOrigin(text, "--origin")),
    rate: args.integer("rate", 1, 1e9) ??
      (keys.length > 0 || !isLoopback(host) ? PUBLIC_RATE : Infinity),
    concurrency: args.integer("concurrency", 1, 1e5) ?? CONCURRENCY,
  };
}
