import assert from "node:assert/strict";
import { assertClose } from "../support/numbers.ts";
import {
  cacheIn,
  hasR,
  ROOT,
  run,
  startServer,
  temporaryFolder,
  works,
} from "../support/processes.ts";

Deno.test("R's optim reaches the TravelMode maximum over HTTP", {
  ignore: !await hasR("AER", "curl", "jsonlite"),
}, async () => {
  await using server = await startServer();
  const { stdout, stderr } = await run("Rscript", [
    `${ROOT}docs/examples/travel_mode.R`,
    server.url,
  ]);
  assert.match(stdout, /Log-likelihood: -190\.0925\n/, stderr);
  assert.match(stdout, /-0\.00976\d* +-0\.0377\d*/);
});

Deno.test("the manual's commands for fitting and predicting work as written", {
  ignore: !await works("sh", "-c", "curl --version"),
}, async () => {
  await using server = await startServer();
  using folder = temporaryFolder();
  const pages = ["README.md", "docs/estimation.md", "docs/prediction.md"].map((page) =>
    Deno.readTextFileSync(ROOT + page)
  ).join("");
  const scripts = [...pages.matchAll(/```sh\n(.*?)```/gs)].map(([, script]) => script).filter((
    script,
  ) => script.includes("commute.csv"));
  assert.equal(scripts.length, 4);
  for (const script of scripts) {
    const local = script.replace(/(npx -y )?deno\S* task/g, `"${Deno.execPath()}" task`)
      .replaceAll("fit.json", `"${folder.path}/fit.json"`).replace(
        "http://127.0.0.1:8000",
        server.url,
      );
    const { code, stdout, stderr } = await run("sh", ["-ec", local], {
      cwd: ROOT,
      env: { INIT_CWD: ROOT },
    });
    assert.equal(code, 0, stderr);
    assert.match(stdout, /Converged|"converged":true/);
  }
});

Deno.test("the manual's commands for editing, jobs, targets and scoring work as written", {
  ignore: !await works("sh", "-c", "curl --version"),
}, async () => {
  using folder = temporaryFolder();
  await using server = await startServer("--data", `${folder.path}/data`);
  const pages = {
    editing: /its capital at Nairobi/,
    larimar: /governed from Rome/,
    "language-models": /speak Spanish/,
    jobs: /"text":" Nairobi/,
    targets: /Reliable +yes/,
    scoring: /"outputs"[^]*equivariance error/,
  };
  for (const [page, pattern] of Object.entries(pages)) {
    const [, script] = /```sh\n(.*?)```/s.exec(Deno.readTextFileSync(`${ROOT}docs/${page}.md`));
    const local = script.replaceAll(
      "deno task",
      `"${Deno.execPath()}" task --config "${ROOT}deno.json"`,
    )
      .replaceAll("docs/examples", `"${ROOT}docs/examples"`).replaceAll(
        "http://127.0.0.1:8000",
        server.url,
      );
    const { code, stdout, stderr } = await run("sh", ["-ec", local], {
      cwd: folder.path,
      env: { INIT_CWD: folder.path, ...cacheIn(folder) },
    });
    assert.equal(code, 0, stderr);
    assert.match(stdout, pattern);
  }
});

Deno.test("the README's curl works as pasted, and gives the reply shown", {
  ignore: !await works("sh", "-c", "curl --version"),
}, async () => {
  await using server = await startServer();
  const [, command, shown] = /```sh\n(curl .*?)```.*?```json\n(.*?)```/s.exec(
    Deno.readTextFileSync(`${ROOT}README.md`),
  );
  const { stdout } = await run("sh", ["-c", command.replace("http://127.0.0.1:8000", server.url)]);
  const numbers = (text) => text.match(/-?\d[\d.e-]*/g).map(Number),
    words = (text) => text.match(/"\w+"/g);
  assert.deepEqual(words(stdout), words(shown));
  assertClose(numbers(stdout), numbers(shown), 1e-4);
});
