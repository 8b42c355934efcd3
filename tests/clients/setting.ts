import assert from "node:assert/strict";
import { ROOT, run, startServer, temporaryFolder } from "../support/processes.ts";

/**
 * A real server, a folder to install a client in, and `succeed`, which runs a command that can find
 * both. `libraryVariable` is the environment variable that the language finds its packages by.
 */
export async function clientSetting(libraryVariable) {
  const stack = new AsyncDisposableStack();
  const { path } = stack.use(temporaryFolder()), key = crypto.randomUUID();
  const { url } = stack.use(await startServer({ PROBITY_KEYS: key }, "--rate", "1000000"));
  await using stopped = await startServer();
  const env = {
    [libraryVariable]: path,
    LC_ALL: "C.UTF-8",
    PYTHONDONTWRITEBYTECODE: "1",
    PROBITY_URL: url,
    PROBITY_KEY: key,
    STOPPED_URL: stopped.url,
  };
  async function succeed(command, args, options = {}) {
    const { code, stdout, stderr } = await run(command, args, {
      cwd: ROOT,
      ...options,
      env: { ...env, ...options.env },
    });
    assert.equal(code, 0, stdout + stderr);
    return stdout;
  }
  return {
    path,
    succeed,
    /** In every language, the manual's examples print the same fit and the same minimum. */
    async runExamples(language, interpreter) {
      const blocks = Deno.readTextFileSync(`${ROOT}docs/clients.md`).matchAll(
        /```(\w+)\n(.*?)```/gs,
      );
      const input = [...blocks].flatMap(([, name, code]) => name === language ? [code] : []).join(
        "",
      )
        .replaceAll("http://127.0.0.1:8000", url.replace("//", `//:${key}@`));
      assert.match(
        await succeed(interpreter, ["-"], { input }),
        /Log-likelihood -512\.2412, .*\b604\.99/s,
      );
    },
    [Symbol.asyncDispose]: () => stack.disposeAsync(),
  };
}
