import { BINARY_TYPE } from "../../../../routes/read_body.ts";
import type { Ask } from "../../../evaluation/suite/cards.ts";
import { readBinaryRecord, toBinaryRecord } from "../../../formats/binary_record.ts";
import { writeSafetensors } from "../../../formats/safetensors.ts";
import { InputError, quote } from "../../../input_error.ts";
import { filePaths } from "../../deno/disk_files.ts";

export type Fetcher = (path: string, request?: RequestInit) => Response | Promise<Response>;

export interface Client {
  ask: Ask;
  /** Sends a file or a folder, and returns what names it in a request. */
  upload(path: string): Promise<object>;
  cards(): Promise<{ name: string; kind: string }[]>;
}

export function remote(url: string): Fetcher {
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
    throw new InputError(`--url is ${quote(url)}, but must be like http://127.0.0.1:8000.`);
  }
  const key = Deno.env.get("PROBITY_KEY")?.trim(),
    own = key ? { authorization: `Bearer ${key}` } : undefined;
  return (path, request) =>
    fetch(url.replace(/\/+$/, "") + path, { ...request, headers: { ...request?.headers, ...own } })
      .catch((error) => {
        throw new InputError(`Cannot reach the server: ${error.cause?.message ?? error.message}`);
      });
}

/** The same bytes go to the app in this process as to a server, so the two agree. */
export function clientOf(fetcher: Fetcher): Client {
  const accepted = async (path: string, type: string, request?: RequestInit) => {
    const response = await fetcher(path, request);
    if (response.ok && response.headers.get("content-type")?.startsWith(type)) return response;
    const problem = await response.json().catch(() => undefined);
    throw new InputError(
      problem?.detail ?? `${path} answered ${response.status}, and not as Probity does.`,
    );
  };
  return {
    async ask(path, body) {
      const headers = { "content-type": BINARY_TYPE, accept: BINARY_TYPE };
      const request = { method: "POST", headers, body: writeSafetensors(toBinaryRecord(body)) };
      return readBinaryRecord(await (await accepted(path, BINARY_TYPE, request)).bytes());
    },
    async upload(path) {
      const ids: [string, string][] = [];
      for (const [name, own] of filePaths(path)) {
        const request = { method: "POST", body: (await Deno.open(own)).readable };
        ids.push([
          name,
          (await (await accepted("/v1/files", "application/json", request)).json()).id,
        ]);
      }
      return Deno.statSync(path).isDirectory
        ? { files: Object.fromEntries(ids) }
        : { file: ids[0][1] };
    },
    cards: async () => (await (await accepted("/v1/models", "application/json")).json()).models,
  };
}
