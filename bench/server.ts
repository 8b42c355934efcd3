import { fileURLToPath } from "node:url";
import { BINARY_TYPE } from "../routes/read_body.ts";
import type { Fit, FitSpec } from "../src/choice/estimation/mod.ts";

export interface Server extends AsyncDisposable {
  url: string;
  /** Posts a log-likelihood request, and reads all of the reply. */
  post(body: Uint8Array<ArrayBuffer> | string): Promise<void>;
  /** Uploads a table, and returns the fit. */
  fit(csv: string, spec: FitSpec): Promise<Fit>;
  /** On Linux; NaN elsewhere. */
  peakMegabytes(): Promise<number>;
}

/** Starts a script, given from this folder, and waits for it to print its loopback address. */
export async function startScript(script: string, ...args: string[]): Promise<Server> {
  const path = fileURLToPath(new URL(script, import.meta.url));
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "--allow-all", path, ...args],
    stdout: "null",
    stderr: "piped",
  }).spawn();
  let log = "", url: string | undefined;
  for await (const bytes of child.stderr.values({ preventCancel: true })) {
    url = /http:\/\/127\.0\.0\.1:\d+(?=\D)/.exec(log += new TextDecoder().decode(bytes))?.[0];
    if (url) break;
  }
  if (!url) throw new Error(`${script} did not start: ${log}`);
  const send = async (route: string, request: RequestInit) => {
    const response = await fetch(`${url}/v1/choice/${route}`, { method: "POST", ...request });
    if (response.ok) return response;
    throw new Error(await response.text());
  };
  return {
    url,
    async post(body) {
      const headers = typeof body === "string"
        ? undefined
        : { "content-type": BINARY_TYPE, accept: BINARY_TYPE };
      await (await send("log-likelihood", { headers, body })).arrayBuffer();
    },
    async fit(csv, spec) {
      const body = new FormData();
      body.set("data", new Blob([csv]));
      body.set("spec", JSON.stringify(spec));
      return (await send("fit", { body })).json();
    },
    async peakMegabytes() {
      const status = await Deno.readTextFile(`/proc/${child.pid}/status`).catch(() => "");
      return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]) / 1024;
    },
    async [Symbol.asyncDispose]() {
      child.kill();
      await child.status;
      await child.stderr.cancel();
    },
  };
}

export function startProbity(...flags: string[]): Promise<Server> {
  return startScript("../src/hosts/cli/main.ts", "serve", "--port", "0", ...flags);
}
