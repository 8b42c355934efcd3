import { fileURLToPath } from "node:url";
import { denoArguments } from "../../bin/deno_arguments.js";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

/** As the launcher starts it, but with no process between. */
const commandLine = (words, { env = {} } = {}) => denoArguments(words, ROOT, (name) => env[name]);

export async function run(command, args, { input, ...options } = {}) {
  const pipes = { stdin: "piped", stdout: "piped", stderr: "piped" };
  const child = new Deno.Command(command, { args, env: { NO_COLOR: "1" }, ...pipes, ...options })
    .spawn();
  const output = child.output();
  await new Blob([input ?? ""]).stream().pipeTo(child.stdin).catch(() => {});
  const { code, stdout, stderr } = await output, decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

export const probity = (args, options) => run(Deno.execPath(), commandLine(args, options), options);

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

/** A process that runs until it is stopped. `ready` is what it says on standard error once it is up. */
export async function startProcess(command, args, ready, options = {}) {
  const child = new Deno.Command(command, {
    args,
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
    ...options,
  }).spawn();
  const said = { stdout: "", stderr: "" }, up = Promise.withResolvers();
  let ended = false;
  const status = Promise.all(
    Object.keys(said).map(async (name) => {
      for await (const text of child[name].pipeThrough(new TextDecoderStream())) {
        said[name] += text;
        if (ready.test(said.stderr)) up.resolve(ready.exec(said.stderr)[0]);
      }
    }),
  ).then(() => (ended = true, up.reject(new Error(`It ended: ${said.stderr}`)), child.status));
  return {
    url: await up.promise,
    status,
    log: () => said.stderr,
    entries: () => said.stdout.split("\n").slice(0, -1).map((line) => JSON.parse(line)),
    kill: (signal) => ended || Promise.try(() => child.kill(signal)).catch(() => {}),
    async [Symbol.asyncDispose]() {
      this.kill("SIGTERM");
      await status;
    },
  };
}

export const ADDRESS = /http:\/\/[\d.]+:\d+(?=\D)/;

/** Its variables may come before its flags. Without `--data` it has a folder that goes with it. */
async function startProbity(words, ready, flags) {
  const env = typeof flags[0] === "object" ? flags.shift() : {}, folder = temporaryFolder();
  const data = flags.includes("--data") ? [] : ["--data", folder.path];
  const started = await startProcess(
    Deno.execPath(),
    commandLine([...words, ...data, ...flags], { env }),
    ready,
    { env },
  );
  started.status.then(folder[Symbol.dispose]);
  return started;
}

/** The real server, on a free loopback port. */
export const startServer = (...flags) => startProbity(["serve", "--port", "0"], ADDRESS, flags);
export const startWorker = (...flags) => startProbity(["worker"], /waiting for jobs/, flags);

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** The first answer that is not false or undefined. It gives up after a minute. */
export async function eventually(ask) {
  for (let tries = 0; tries < 2400; tries++, await sleep(25)) {
    const answer = await ask();
    if (answer) return answer;
  }
  throw new Error(`Never true: ${ask}`);
}
