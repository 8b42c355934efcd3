import assert from "node:assert/strict";
import { SaxesParser } from "saxes";
import { metric } from "../../src/evaluation/metric.ts";
import { evaluateSamples } from "../../src/evaluation/samples/evaluate.ts";
import { hold } from "../../src/evaluation/suite/thresholds.ts";
import { readSuite } from "../../src/hosts/cli/eval/suite_file.ts";
import { Random } from "../../src/numeric/random.ts";
import { Tensor } from "../../src/numeric/tensor.ts";
import { target } from "../sampling/support.ts";
import { services } from "../support/app.ts";
import { range } from "../support/numbers.ts";
import { radialModel } from "../support/onnx.ts";
import { probity, ROOT, startServer, temporaryFolder } from "../support/processes.ts";

function project(files) {
  const folder = temporaryFolder(), path = (name) => `${folder.path}/${name}`;
  const write = (name, content) =>
    Deno.writeFileSync(
      path(name),
      typeof content === "string" ? new TextEncoder().encode(content) : content,
    );
  for (const [name, content] of Object.entries(files)) write(name, content);
  const run = (...flags) => probity(["eval", path("suite.yaml"), ...flags]);
  return { ...folder, at: path, write, run, read: (name) => Deno.readTextFileSync(path(name)) };
}

function draws(seed, scale = 1) {
  const points = target("gmm25").draw(2000, new Random(seed));
  return `x,y\n${
    range(2000).map((i) => [scale * points[2 * i], scale * points[2 * i + 1]]).join("\n")
  }\n`;
}

Deno.test("a suite of every kind of check gives the same results here and on a server", async () => {
  using folder = project({
    "draws.csv": draws(1),
    "model.onnx": radialModel(),
    "points.json": JSON.stringify(range(4).map((i) => range(5).map((j) => [i / 3, j / 5, 0.1]))),
    "predictions.csv": "id,bus,car,choice\n1,0.25,0.75,2\n2,0.5,0.5,1\n",
    "suite.yaml": `checks:
  - name: draws
    samples: { samples: draws.csv, target: gmm25 }
  - name: weights
    weights: { logWeights: [${range(50).map((i) => i / 100)}] }
    thresholds: { essFraction: { min: 0.9 } }
  - name: predictions
    choice:
      probabilities: { file: predictions.csv, columns: [bus, car] }
      chosen: { file: predictions.csv, columns: [4] }
      indexBase: 1
    thresholds: { logLoss: { max: 0.5, noise: 0 } }
  - name: model
    symmetry: { model: model.onnx, inputs: points.json, group: O(3), input: vector, output: vector }
`,
  });
  await using server = await startServer();
  const [here, there] = [
    await folder.run("--json"),
    await folder.run("--json", "--url", server.url),
  ];
  assert.deepEqual([here.code, there.code], [0, 0], here.stdout + there.stderr);
  const timeless = ({ stdout }) =>
    JSON.parse(stdout).checks.map((check) => ({ ...check, seconds: 0 }));
  assert.deepEqual(timeless(here), timeless(there));
  assert.equal(timeless(here)[2].metrics.logLoss.value, -(Math.log(0.75) + Math.log(0.5)) / 2);
});

Deno.test("a baseline lets noise through and stops a real loss, and an error leaves it alone", async () => {
  using folder = project({
    "draws.csv": draws(1, 1.05),
    "suite.yaml":
      "checks:\n  - name: draws\n    samples: { samples: draws.csv, target: gmm25 }\n    thresholds: { energyW1: { baseline: true } }\n",
  });
  const missing = await folder.run();
  assert.deepEqual([missing.code, /--update-baseline/.test(missing.stdout)], [2, true]);
  assert.equal((await folder.run("--update-baseline")).code, 0);
  const stored = folder.read("suite.baseline.json");
  folder.write("draws.csv", draws(2, 1.05));
  assert.equal((await folder.run()).code, 0);
  folder.write("draws.csv", draws(2, 1.08));
  const worse = await folder.run();
  assert.equal(worse.code, 1);
  assert.match(worse.stdout, /energyW1 is [\d.]+, but must be at most [\d.]+, by the baseline/);
  folder.write("draws.csv", "x,y\n1,2\n3,oops\n5,6\n");
  const broken = await folder.run("--update-baseline");
  assert.match(broken.stdout, /draws.csv: The column "y" has "oops" on line 3/);
  assert.deepEqual([broken.code, folder.read("suite.baseline.json")], [2, stored]);
});

Deno.test("a baseline of format version 1 is read", async () => {
  using folder = project({
    "old.json":
      '{"formatVersion": 1, "checks": [{"name": "w", "metrics": {"elbo": {"value": 5, "standardError": 0.1}}}]}',
    "suite.yaml":
      "baseline: old.json\nchecks: [{name: w, weights: {logWeights: [4, 4]}, thresholds: {elbo: {baseline: {relative: 0.1}}}}]",
  });
  assert.match(
    (await folder.run()).stdout,
    /elbo is 4, but must be at least 4.5, by the baseline, give or take 0.3/,
  );
});

Deno.test("names stay text in every report", async () => {
  const names = ['=HYPERLINK("x")', "<b>a & b</b> | `c`", "line\n::error::\u001b[2J"];
  const checks = names.map((name, i) => ({
    name,
    weights: { logWeights: i < 2 ? [0, i] : "none.npy" },
    thresholds: { essFraction: { min: 0.99, noise: 0 } },
  }));
  using folder = project({ "suite.yaml": JSON.stringify({ name: names[1], checks }) });
  const { code, stdout } = await folder.run(
    "--junit",
    folder.at("out/report.xml"),
    "--markdown",
    folder.at("report.md"),
  );
  assert.equal(code, 2);
  assert.ok(
    stdout.includes(`PASS  ${names[0]}\n`) && !stdout.includes("\u001b") && !/^\s*::/m.test(stdout),
  );
  const parser = new SaxesParser(), tags = [];
  parser.on("opentag", (tag) => tags.push(tag));
  parser.write(folder.read("out/report.xml")).close();
  const cases = tags.filter(({ name }) => name === "testcase").map(({ attributes }) =>
    attributes.name
  );
  assert.deepEqual(cases, [names[0], names[1], "line ::error::\ufffd[2J"]);
  assert.deepEqual(["tests", "failures", "errors"].map((name) => tags[1].attributes[name]), [
    "3",
    "1",
    "1",
  ]);
  assert.deepEqual(
    tags.map(({ name }) => name).filter((name) => ["failure", "error"].includes(name)),
    ["failure", "error"],
  );
  const headings = folder.read("report.md").match(/^## .*/gm);
  assert.deepEqual(headings.slice(0, 2), [
    '## Passed: \\=HYPERLINK("x")',
    "## FAILED: &lt;b&gt;a &amp; b&lt;/b&gt; \\| \\`c\\`",
  ]);
});

Deno.test("an empty suite or a misspelled key is an error before anything runs", () => {
  const refuses = (text, pattern) =>
    assert.throws(() => readSuite("s.yaml", new TextEncoder().encode(text)), pattern);
  const check = (rest) => `checks: [{name: a, ${rest}}]`, weights = "weights: {logWeights: w.npy}";
  for (const text of ["", "checks:", "checks: []"]) refuses(text, /no checks/);
  refuses("cheks: []", /no field "cheks"/);
  refuses("checks: [a", /not valid YAML/);
  refuses("checks: [a]", /check 1: It must be a mapping/);
  refuses(check(`${weights}, threshold: {}`), /no field "threshold"/);
  refuses(check("samples: {samples: a.csv, taget: gmm40}"), /no field "taget"/);
  refuses(check("samples: {target: gmm40}"), /`samples` is missing/);
  refuses(check("samples: {samples: {file: a.csv, colums: [x]}}"), /no field "colums"/);
  refuses(check(`${weights}, thresholds: {elbo: {mx: 1}}`), /no field "mx"/);
  refuses(check(`${weights}, thresholds: {elbo: {}}`), /needs a `max`/);
  refuses(check(`${weights}, card: x`), /exactly one of/);
  refuses(check(`${weights}, gate: false`), /could never fail/);
  refuses(`checks: [{name: a, ${weights}}, {name: a, ${weights}}]`, /two checks named "a"/);
});

Deno.test("a threshold allows three standard errors, never an infinite value, and must name a metric", () => {
  const status = (value, thresholds) =>
    hold({ passed: false, metrics: { w2: metric(value, 0.1) }, warnings: [] }, {
      thresholds,
      gate: false,
    }).status;
  assert.deepEqual([1.29, 1.31, null].map((value) => status(value, { w2: { max: 1 } })), [
    "passed",
    "failed",
    "failed",
  ]);
  assert.equal(status(0.2, { w2: { max: 0.01 } }), "failed");
  assert.throws(() => status(1, { W2: { max: 1 } }), /no metric "W2"/);
});

Deno.test("a right sampler seldom fails a baseline of its own", async () => {
  const judge = (seed) => {
    const samples = new Tensor([500, 2], target("gmm25").draw(500, new Random(seed)));
    return evaluateSamples(services.sampling, {
      samples,
      target: "gmm25",
      metrics: ["energyW1", "modeError"],
    });
  };
  const thresholds = { energyW1: { baseline: true }, modeError: { baseline: true } };
  const runs = await Promise.all(range(30).map(judge));
  const failed = runs.flatMap((before) =>
    runs.filter((after) => hold(after, { thresholds, stored: before.metrics }).status === "failed")
  );
  assert.ok(failed.length < 18, `${failed.length} of 900`);
});

Deno.test("the shipped models are held to their cards", async () => {
  const { code, stdout, stderr } = await probity(["eval", `${ROOT}.ci/models.yaml`, "--json"]);
  const { checks } = JSON.parse(stdout);
  assert.equal(code, 0, stderr + checks.flatMap(({ reasons }) => reasons));
  assert.deepEqual(
    checks.map(({ name }) => name),
    [...await services.models.cards()].flatMap(([name, { kind }]) =>
      kind === "equivariant-scorer" || name === "dw4-vgs" ? [] : name
    ),
  );
});

Deno.test("a model that is worse than its card fails", async () => {
  const card = JSON.parse(Deno.readTextFileSync(`${ROOT}tests/fixtures/sampler-v1/card.json`));
  using folder = project({
    "card.json": JSON.stringify({
      ...card,
      heldOut: [{ steps: 4, essFraction: 0.9, reliable: true }],
    }),
    "model.safetensors": Deno.readFileSync(`${ROOT}tests/fixtures/sampler-v1/model.safetensors`),
  });
  folder.write(
    "suite.yaml",
    `checks: [{name: boastful, card: "${folder.path.split("/").at(-1)}"}]`,
  );
  const { code, stdout } = await folder.run("--models", folder.path);
  assert.deepEqual([code, /essFraction4 is 0.\d+, but must be at least 0.81/.test(stdout)], [
    1,
    true,
  ], stdout);
});

Deno.test("no wild value excuses itself, and a check that tests nothing does not pass", () => {
  const status = (name, value, standardError, better, threshold, warnings = []) => {
    const evaluation = {
      passed: true,
      metrics: { [name]: { value, standardError, better } },
      warnings,
    };
    const stored = { [name]: { value: -0.005, standardError: 0.002 } };
    return hold(evaluation, {
      thresholds: threshold ? { [name]: threshold } : {},
      gate: !threshold,
      stored,
    }).status;
  };
  const cases = [
    ["elbo", -2500, 1100, "higher", { min: -1 }],
    ["elbo", -2500, 1100, "higher", { baseline: true }],
    ["logLoss", 1.48, 0.6, "lower", { max: 0.6 }],
    ["logZ", 5, 0.002, "higher", { baseline: true }],
    ["relativeError", 0, 0, "lower", { max: 1 }, [{
      code: "symmetric_inputs",
      message: "Nothing was tested.",
    }]],
  ];
  for (const given of cases) assert.equal(status(...given), "failed", given[0]);
  assert.equal(status("logZ", 0, 0.002, "higher", { baseline: true }), "passed");
  assert.throws(
    () => status("w2", 1414, 1, "lower", undefined, [{ code: "not_tested" }]),
    /could never fail/,
  );
});
