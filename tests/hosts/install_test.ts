// Installing as a stranger would: into an empty folder outside the checkout. It needs the npm registry.
import assert from "node:assert/strict";
import { cpSync, existsSync } from "node:fs";
import { dirname } from "node:path";
import { accepted, LOG_LIKELIHOOD } from "../support/app.ts";
import { clientOf } from "../support/jobs.ts";
import { randomBody } from "../support/problems.ts";
import {
  ADDRESS,
  eventually,
  ROOT,
  run,
  startProcess,
  temporaryFolder,
  works,
} from "../support/processes.ts";

const READY = await works("npm", "--version") && await works("git", "-C", ROOT, "rev-parse");

async function succeed(cwd, command, ...args) {
  const { code, stdout, stderr } = await run(command, args, { cwd });
  assert.equal(code, 0, stdout + stderr);
  return stdout;
}

/** A repository of the working tree as it is now, committed or not. */
async function copyOfProject(path) {
  for (
    const file of (await succeed(ROOT, "git", "ls-files", "-coz", "--exclude-standard")).split("\0")
  ) {
    if (!file || file.startsWith("tests/") || !existsSync(ROOT + file)) continue;
    Deno.mkdirSync(dirname(`${path}/${file}`), { recursive: true });
    cpSync(ROOT + file, `${path}/${file}`);
  }
  const git = (...args) =>
    succeed(path, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", ...args);
  await git("init", "-q"), await git("add", "-A"), await git("commit", "-qm", "All");
}

const SOURCES = {
  "a tarball": async (project) =>
    `${project}/${(await succeed(project, "npm", "pack", "--silent")).trim().split("\n").at(-1)}`,
  "a git URL": (project) => `git+file://${project}`,
};

for (const [name, sourceOf] of Object.entries(SOURCES)) {
  Deno.test(`installed from ${name}, it serves, evaluates, and is a typed library`, {
    ignore: !READY,
  }, async () => {
    using project = temporaryFolder(), home = temporaryFolder();
    const cwd = home.path, write = (file, text) => Deno.writeTextFileSync(`${cwd}/${file}`, text);
    await copyOfProject(project.path);
    write("package.json", '{"type": "module"}');
    await succeed(
      cwd,
      "npm",
      "install",
      "--no-audit",
      "--prefer-offline",
      await sourceOf(project.path),
    );

    write(
      "suite.yaml",
      "checks: [{ name: even, weights: { logWeights: [" + Array(30).fill(0) + "] } }]",
    );
    assert.match(await succeed(cwd, "npx", "--no", "probity", "eval", "suite.yaml"), /even/);
    await using server = await startProcess(
      `${cwd}/node_modules/.bin/probity`,
      ["serve", "--port", "0"],
      ADDRESS,
      { cwd },
    );
    const body = randomBody(3, 6, 1);
    assert.deepEqual(
      await clientOf(server).ask(LOG_LIKELIHOOD, body),
      await accepted(LOG_LIKELIHOOD, body),
    );

    const page = Deno.readTextFileSync(`${ROOT}docs/library.md`).replaceAll(
      "http://127.0.0.1:8000",
      server.url,
    );
    const example = Array.from(page.matchAll(/```js\n(.*?)```/gs), ([, code]) => code).join("");
    cpSync(`${ROOT}docs/examples/commute.csv`, `${cwd}/commute.csv`);
    write("example.js", example);
    assert.match(
      await succeed(cwd, "node", "example.js"),
      /^-0\.618\d+ .*\n-512\.24.*\ntrue\nsucceeded\n$/,
    );
    write(
      "typed.ts",
      `import { local } from "probity";
      const { logLikelihood }: { logLikelihood: number } = await local().logLikelihood(${
        JSON.stringify(body)
      });
      // @ts-expect-error: it lacks a model.
      await local().samples({ count: logLikelihood });`,
    );
    await succeed(cwd, Deno.execPath(), "check", "typed.ts");
    server.kill("SIGTERM");
    assert.equal((await server.status).code, 0);

    const wrapped = await startProcess(
      "npx",
      ["--no", "probity", "serve", "--port", "0"],
      ADDRESS,
      { cwd },
    );
    wrapped.kill("SIGTERM");
    await eventually(() => fetch(wrapped.url, { method: "HEAD" }).then(() => false, () => true));
    await wrapped.status;
  });
}
