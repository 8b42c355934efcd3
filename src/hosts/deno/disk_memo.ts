import { join } from "node:path";
import type { Memo } from "../../editing/workshop.ts";
import { writePieces } from "./disk_files.ts";

/** A file for each entry. A folder that is missing, full or read-only only makes it forget. */
export function diskMemo(folder?: string): Memo {
  const attempt = <Result>(work: (folder: string) => Result) => {
    try {
      return folder === undefined ? undefined : work(folder);
    } catch {
      return undefined;
    }
  };
  return {
    has: (key) => attempt((folder) => Deno.statSync(join(folder, key)).isFile) ?? false,
    get: (key) => attempt((folder) => Deno.readFileSync(join(folder, key))),
    put: (key, bytes) =>
      attempt((folder) => {
        const draft = join(folder, `${key}.${crypto.randomUUID()}`);
        Deno.mkdirSync(folder, { recursive: true });
        writePieces(draft, [bytes]);
        Deno.renameSync(draft, join(folder, key));
      }),
  };
}

/** Where commands keep what they have learned about models. */
export function userCache(): string | undefined {
  const { get } = Deno.env, home = get("HOME");
  const root = get("XDG_CACHE_HOME") || get("LOCALAPPDATA") || home && join(home, ".cache");
  return get("PROBITY_CACHE") || (root ? join(root, "probity") : undefined);
}
