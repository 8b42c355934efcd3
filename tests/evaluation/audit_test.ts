import assert from "node:assert/strict";
import { Random } from "../../src/numeric/random.ts";
import { accepted, app, assertRefused, post } from "../support/app.ts";
import { assertClose, range } from "../support/numbers.ts";
import {
  BOOL,
  constant,
  DOUBLE,
  externalConstant,
  FLOAT,
  graph,
  HALF,
  INT64,
  model,
  node,
  radialModel,
} from "../support/onnx.ts";
import { temporaryFolder } from "../support/processes.ts";

const PATH = "/v1/symmetry/audit", random = new Random(1);
const inputs = range(20).map(() => range(5).map(() => [...random.normals(3, 0.6)]));
const bodyOf = (bytes, rest) => ({
  model: bytes.toBase64(),
  inputs,
  group: "O(3)",
  input: "vector",
  output: "vector",
  ...rest,
});
const check = (bytes, rest) => accepted(PATH, bodyOf(bytes, rest));
const send = (bytes, rest) => post(PATH, bodyOf(bytes, rest));
const IO = { inputs: { x: [FLOAT, ["n", 5, 3]] }, outputs: { y: [FLOAT] } };

Deno.test("an equivariant model passes, and a slightly perturbed copy fails", async () => {
  const right = await check(radialModel());
  assert.deepEqual([right.passed, right.elements.length, right.tolerance, right.warnings], [
    true,
    16,
    3e-5,
    [],
  ]);
  const wrong = await check(radialModel(2e-4), {
    inputs: inputs.with(7, inputs[7].map((point) => point.map((x) => 5 * x))),
  });
  assert.deepEqual([wrong.passed, wrong.worst.input, wrong.worst.output], [false, 7, "y"]);
  assertClose(1e4 * wrong.metrics.relativeError.value, 1.7, 0.4);
});

Deno.test("the tolerance follows the precision, and a fixed batch is filled", async () => {
  const half = await check(radialModel(0, HALF, 3)),
    double = await check(radialModel(1e-7, DOUBLE, 1));
  assert.deepEqual([half.passed, half.tolerance, double.passed, double.tolerance], [
    true,
    1e-2,
    false,
    1e-10,
  ]);
  assert.ok(half.metrics.relativeError.value > 1e-5);
});

Deno.test("inputs and outputs have their own actions, by name, in an upload", async () => {
  const bytes = model({
    inputs: { points: [FLOAT, ["n", 5, 3]], scale: [FLOAT, ["n", 1, 1]] },
    outputs: { scaled: [FLOAT], top: [FLOAT] },
    nodes: [
      node("Mul", ["points", "scale"], "scaled"),
      node("ReduceMax", ["scaled"], "top", { axes: [1] }),
    ],
  });
  const upload = (output) => {
    const form = new FormData();
    form.set("model", new Blob([bytes]));
    form.set("namedInputs.points", new Blob([JSON.stringify(inputs)]));
    form.set("namedInputs.scale", new Blob([JSON.stringify(inputs.map((_, i) => [[i + 1]]))]));
    form.set("spec", JSON.stringify({ group: "S(5)", input: { points: "permute" }, output }));
    return app.request(PATH, { method: "POST", body: form });
  };
  assert.equal(
    (await (await upload({ scaled: { action: "permute", axes: [1] } })).json()).passed,
    true,
  );
  await assertRefused(upload({ scales: "permute" }), 422, /names "scales"/, /"scaled", "top"/);
});

Deno.test("explicit matrices act element by element", async () => {
  const flip = [[-1, 0, 0], [0, 1, 0], [0, 0, 1]], swap = [[0, 1, 0], [1, 0, 0], [0, 0, 1]];
  const action = { action: "matrices", matrices: [flip, swap] };
  const { elements } = await check(radialModel(0.1), {
    group: "explicit",
    input: action,
    output: action,
  });
  assert.deepEqual(elements.map(({ passed }) => passed), [true, false]);
});

Deno.test("a model that cannot be run gets a clear error, and the server lives on", async () => {
  using folder = temporaryFolder();
  Deno.writeFileSync(`${folder.path}/weights.bin`, new Uint8Array(36));
  const external = model({
    ...IO,
    constants: [externalConstant("W", [3, 3], `${folder.path}/weights.bin`)],
    nodes: [node("MatMul", ["x", "W"], "y")],
  });
  const huge = model({
    ...IO,
    constants: [constant("shape", [4], [1e6, 16, 5, 3], INT64)],
    nodes: [
      node("Expand", ["x", "shape"], "a"),
      node("Sin", ["a"], "b"),
      node("Add", ["a", "b"], "c"),
      node("ReduceMax", ["c"], "y", { axes: [0], keepdims: 0 }),
    ],
  });
  const body = graph({
    inputs: { i: [INT64, []], going: [BOOL, []], before: [FLOAT] },
    outputs: { still: [BOOL, []], after: [FLOAT] },
    nodes: [node("Identity", ["going"], "still"), node("Sin", ["before"], "after")],
  });
  const endless = model({
    ...IO,
    constants: [constant("yes", [], [1], BOOL)],
    nodes: [node("Loop", ["", "yes", "x"], "y", { body })],
  });
  await assertRefused(send(radialModel().slice(0, 100)), 422, /corrupt/);
  await assertRefused(send(external), 422, /external files/);
  await assertRefused(
    send(model({ ...IO, nodes: [node("Frobnicate", ["x"], "y")] })),
    422,
    /operator/,
    /Frobnicate/,
  );
  await assertRefused(send(huge), 422, /more memory than the limit/);
  await assertRefused(send(endless, { seconds: 3 }), 422, /limit of 3 seconds/);
  await assertRefused(
    send(radialModel(), { inputs: inputs.map((points) => points.slice(1)) }),
    422,
    /any x 5 x 3, but would get 16 x 4 x 3/,
  );
  assert.equal((await check(radialModel())).passed, true);
});

Deno.test("a request that makes no sense is refused", async () => {
  const bytes = radialModel();
  await assertRefused(send(bytes, { group: "SU(2)" }), 422, /"SU\(2\)"/, /SO\(n\)/);
  await assertRefused(
    send(bytes, { input: "vectors" }),
    422,
    /`input`/,
    /invariant, permute, vector/,
  );
  await assertRefused(send(bytes, { input: "invariant" }), 422, /moves nothing/);
  await assertRefused(send(bytes, { model: "/etc/model.onnx" }), 422, /`model`/, /base64/);
  await assertRefused(send(bytes, { model: null }), 422, /`model` is missing/);
  await assertRefused(send(bytes, { group: "explicit" }), 422, /`matrices`/);
  await assertRefused(send(bytes, { group: "SO(2)" }), 422, /axis 2 needs a multiple of 2/);
});
