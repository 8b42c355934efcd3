import assert from "node:assert/strict";
import { draw } from "../sampling/support.ts";
import { probity, temporaryFolder } from "../support/processes.ts";

Deno.test("probity sample prints the route's reply, or saves it and prints the verdict", async () => {
  using folder = temporaryFolder();
  const flags = [
    "sample",
    "--model",
    "gmm40-osds",
    "--count",
    "500",
    "--steps",
    "4",
    "--seed",
    "1",
  ];
  const { stdout } = await probity([...flags, "--json"]);
  assert.deepEqual(JSON.parse(stdout), await draw({ model: "gmm40-osds", count: 500, steps: 4 }));
  const path = `${folder.path}/draws.CSV`, saved = await probity([...flags, "--out", path]);
  assert.match(saved.stdout, /Reliable +yes/);
  const text = Deno.readTextFileSync(path);
  assert.equal(text.split("\n").length, 502);

  const refused = await probity([
    "sample",
    "--model",
    "gmm40-osds",
    "--count",
    "many",
    "--out",
    path,
  ]);
  assert.deepEqual([refused.code, Deno.readTextFileSync(path)], [2, text]);
  assert.match(refused.stderr, /--count is "many"/);
  assert.equal([...Deno.readDirSync(folder.path)].length, 1);
});

Deno.test("a sampler trained on saved draws is served from its folder, even under a shipped name", async () => {
  using folder = temporaryFolder();
  const options = { cwd: folder.path }, out = `${folder.path}/gmm25-falcon`;
  await probity(["sample", "--model", "gmm25-osds", "--seed", "1", "--out", "draws.csv"], options);
  const train = ["sampler", "train", "--target", "gmm25", "--data", "draws.csv", "--out", out];
  const trained = await probity([
    ...train,
    "--updates",
    "300",
    "--tuning",
    "0",
    "--width",
    "8",
    "--json",
  ], options);
  assert.equal(trained.code, 0, trained.stderr);
  assert.match(trained.stderr, /FALCON .*300\/300/);
  assert.match(JSON.parse(trained.stdout).training.data, /^1000 samples/);
  assert.deepEqual([...Deno.readDirSync(out)].map(({ name }) => name).sort(), [
    "card.json",
    "model.safetensors",
  ]);

  const own = JSON.parse(
    (await probity(["sample", "--model", out, "--steps", "4", "--seed", "1", "--json"])).stdout,
  );
  const shipped = await draw({ model: "gmm25-falcon", steps: 4 });
  assert.ok(own.diagnostics.essFraction < shipped.diagnostics.essFraction - 0.1);
  assert.match((await probity(train, options)).stderr, /already holds a model/);
});

Deno.test("the sampling commands exit with 2 on bad input, and make no folder", async () => {
  using folder = temporaryFolder();
  const cases = [
    [["sample"], /--model is missing/],
    [["sample", "--model", "gmm41"], /There are dw4-falcon/],
    [["sample", "--model", "./nowhere"], /no card.json/],
    [["sample", "--model", "gmm25-osds", "--out", "a.txt"], /must end in/],
    [["sampler", "train", "--target", "gmm41"], /must be one of gmm25/],
    [["sampler", "train", "--energy", "x^2 + (y"], /parenthesis, for the one at character 7/],
    [["sampler", "train", "--energy", "x"], /normalizable/],
    [["sampler", "train", "--target", "dw4", "--data", "none.npy"], /Cannot read none.npy/],
  ];
  for (const [args, pattern] of cases) {
    const { code, stderr } = await probity(args, { cwd: folder.path });
    assert.equal(code, 2, stderr);
    assert.match(stderr, pattern);
  }
  assert.deepEqual([...Deno.readDirSync(folder.path)], []);
});
