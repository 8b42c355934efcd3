import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
const CLI = ["run", "--allow-all", "--config", `${ROOT}deno.json`, `${ROOT}src/hosts/cli/main.ts`];

export async function run(command, args, { input, ...options } = {}) {
  const pipes = { stdin: "piped", stdout: "piped", stderr: "piped" };
  const child = new Deno.Command(command, { args, env: { NO_COLOR: "1" }, ...pipes, ...options })
    .spawn();
  const output = child.output();
  await new Blob([input ?? ""]).stream().pipeTo(child.stdin).catch(() => {});
  const { code, stdout, stderr } = await output, decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

export const probity = (args, options) => run(Deno.execPath(), [...CLI, ...args], options);

/** Whether an outside tool works. CI sets PROBITY_NO_SKIP, which makes a missing one a failure. */
export async function works(command, ...args) {
  const found = await run(command, args).then(({ code }) => code === 0, () => false);
  if (!found && Deno.env.has("PROBITY_NO_SKIP")) {
    throw new Error(`${command} ${args.join(" ")} failed`);
  }
  return found;
}

export const hasR = (...packages) =>
  works("Rscript", "-e", packages.map((name) => `loadNamespace("${name}")`).join(";"));

export function temporaryFolder() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** The environment for commands that should keep what they learn about models in a folder. */
export function cacheIn({ path }) {
  return { PROBITY_CACHE: `${path}/cache` };
}

/** Starts the real server on a free loopback port. */
export async function startServer(...flags) {
  const args = [...CLI, "serve", "--port", "0", ...flags];
  const child = new Deno.Command(Deno.execPath(), { args, stdout: "null", stderr: "piped" })
    .spawn();
  const listening = Promise.withResolvers();
  let log = "", killed = false;
  const drained = (async () => {
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
      const url = /http:\/\/\S+(?=\n)/.exec(log += text)?.[0];
      if (url) listening.resolve(url);
    }
    listening.reject(new Error(`The server ended: ${log}`));
  })();
  return {
    url: await listening.promise,
    log: () => log,
    kill(signal) {
      if (!killed) child.kill(signal);
      killed = true;
    },
    async [Symbol.asyncDispose]() {
      this.kill();
      await Promise.all([child.status, drained]);
    },
  };
}
