import assert from "node:assert/strict";
import { Arguments, usageOf } from "../../src/hosts/cli/command.ts";
import { logLikelihood } from "../support/app.ts";
import { encode } from "../support/binary.ts";
import { identity } from "../support/numbers.ts";
import { randomBody } from "../support/problems.ts";
import { probity, ROOT, run, temporaryFolder } from "../support/processes.ts";

const BODY = randomBody(3, 5, 1);

Deno.test("--json prints the route's reply and nothing else, for either format", async () => {
  for (const input of [JSON.stringify(BODY), encode(BODY)]) {
    const { code, stdout } = await probity(["choice", "log-likelihood", "-", "--json"], { input });
    assert.deepEqual([code, JSON.parse(stdout)], [0, await logLikelihood(BODY)]);
  }
});

Deno.test("the task reads a file relative to where the user is, and prints a table", async () => {
  using folder = temporaryFolder();
  Deno.writeTextFileSync(
    `${folder.path}/my request.json`,
    JSON.stringify({ utilities: [[0, 0]], covariance: identity(2) }),
  );
  const args = [
    "task",
    "--config",
    `${ROOT}deno.json`,
    "cli",
    "choice",
    "probabilities",
    "my request.json",
  ];
  const { stdout } = await run(Deno.execPath(), args, {
    cwd: folder.path,
    env: { INIT_CWD: folder.path },
  });
  assert.match(stdout, /P\(0\) +P\(1\)\n0 +0.500000 +0.500000\nMethod: exact/);
});

Deno.test("bad input exits with 2 and names the cause", async () => {
  const cases = [
    [["choice", "guess"], /no command "choice guess"/],
    [["choice", "probabilities"], /FILE is missing/],
    [["choice", "probabilities", "absent.json"], /Cannot read absent.json/],
    [["choice", "probabilities", "-"], /body is empty/],
    [["serve", "--prot", "1"], /--prot/],
    [["serve", "--port", "http"], /--port is "http"/],
    [["models", "--models", `${ROOT}docs`], /card.json/],
    [["choice", "train", "--out", `${ROOT}models/probit-emulator`], /already holds a model/],
  ];
  for (const [args, pattern] of cases) {
    const { code, stdout, stderr } = await probity(args);
    assert.deepEqual([code, stdout], [2, ""], stderr);
    assert.match(stderr, pattern);
  }
});

Deno.test("a flag's value may start with one minus, and a long flag stands clear of its help", () => {
  const command = {
    name: "try",
    operand: "[FILE]",
    summary: "",
    flags: { "a-rather-long-flag": { value: "FORMULA", help: "Its help" }, json: { help: "" } },
  };
  const parsed = (...words) => new Arguments(command, words);
  assert.equal(parsed("--a-rather-long-flag", "-x^2", "--json").text("a-rather-long-flag"), "-x^2");
  assert.equal(parsed("--json", "-").operand, "-");
  assert.throws(() => parsed("--a-rather-long-flag", "--json"), { name: "InputError" });
  assert.match(usageOf(command), /FORMULA {2}Its help/);
});

Deno.test("a model trained on the command line is served by name", async () => {
  using folder = temporaryFolder();
  const trained = await probity([
    "choice",
    "train",
    "--out",
    `${folder.path}/mine`,
    "--examples",
    "300",
    "--steps",
    "20",
    "--json",
  ]);
  assert.equal(JSON.parse(trained.stdout).training.steps, 20);
  assert.match(trained.stderr, /training +\[#+\] 20\/20/);
  assert.deepEqual([...Deno.readDirSync(`${folder.path}/mine`)].map(({ name }) => name).sort(), [
    "card.json",
    "model.safetensors",
  ]);

  assert.match(
    (await probity(["models", "--models", folder.path])).stdout,
    /probit-emulator[^]*\nmine/,
  );
  const input = JSON.stringify({ ...BODY, model: "mine" });
  const { stdout } = await probity([
    "choice",
    "log-likelihood",
    "-",
    "--json",
    "--models",
    folder.path,
  ], { input });
  const gap = Math.abs(
    JSON.parse(stdout).logLikelihood - (await logLikelihood(BODY)).logLikelihood,
  );
  assert.ok(gap > 0 && gap < 0.1);
});
