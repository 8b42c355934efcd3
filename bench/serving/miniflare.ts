import { readdirSync } from "node:fs";
import { extname, join } from "node:path";
import type { Readable } from "node:stream";
import { Miniflare } from "miniflare";

const TYPES = { ".js": "ESModule", ".wasm": "CompiledWasm", ".safetensors": "Data" } as const;

/** Runs what `deno task edge` built in the real Workers runtime, as its Wrangler configuration says. */
export function miniflareOf(folder: string, variables: Record<string, string> = {}): Miniflare {
  const { main, compatibility_date, compatibility_flags } = JSON.parse(
    Deno.readTextFileSync(join(folder, "wrangler.json")),
  );
  const paths = [main, ...readdirSync(join(folder, "modules")).map((name) => `modules/${name}`)];
  return new Miniflare({
    cf: false,
    host: "127.0.0.1",
    compatibilityDate: compatibility_date,
    compatibilityFlags: compatibility_flags,
    modulesRoot: folder,
    modules: paths.map((path) => ({
      type: TYPES[extname(path) as keyof typeof TYPES],
      path: join(folder, path),
    })),
    bindings: variables,
    handleRuntimeStdio: (...streams: Readable[]) => streams.forEach((stream) => stream.resume()),
  });
}
