import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createApp } from "../../routes/app.ts";
import { readOnnx } from "../../src/formats/onnx/model.ts";
import { parts, text } from "../../src/formats/onnx/wire.ts";
import { InputError } from "../../src/input_error.ts";
import { Random } from "../../src/numeric/random.ts";
import { sizeOf, Tensor } from "../../src/numeric/tensor.ts";
import { audit } from "../../src/symmetry/audit/audit.ts";
import { openOnnx } from "../../src/symmetry/audit/onnx.ts";
import { finiteGroup } from "../../src/symmetry/symmetrize/finite_group.ts";
import { symmetrize } from "../../src/symmetry/symmetrize/symmetrize.ts";
import { accepted, assertRefused, post, services, warningCodes } from "../support/app.ts";
import { decode, toTensor } from "../support/binary.ts";
import { assertClose, matrix, range } from "../support/numbers.ts";
import {
  BOOL,
  BYTE,
  constant,
  DOUBLE,
  externalConstant,
  FLOAT,
  graph,
  HALF,
  INT64,
  message,
  model,
  node,
  radialModel,
} from "../support/onnx.ts";
import { probity, temporaryFolder } from "../support/processes.ts";

// Loading the runtime puts Node's Worker in place of the one that the routes' threads need.
const { Worker } = globalThis;
await openOnnx(radialModel());
globalThis.Worker = Worker;

const PATH = "/v1/symmetry/symmetrize", random = new Random(1);
const normals = (...shape) => new Tensor(shape, random.normals(sizeOf(shape)));
const weights = (name, shape, type) =>
  constant(name, shape, [...random.normals(sizeOf(shape))], type);
const full = (action) => typeof action === "string" ? { action } : action;
const claim = (group, input, output = "invariant") => ({
  group,
  input: full(input),
  output: full(output),
});
const explicit = (...matrices) => ({ action: "matrices", matrices });
/** On this thread, which saves starting the runtime for each model. */
const made = (bytes, request) => symmetrize({ model: bytes, ...request }, openOnnx);
const run = async (bytes, x) =>
  (await (await openOnnx(bytes)).run(new Map([["x", x]]))).get("y").data;
const occurrences = (bytes, piece) =>
  Buffer.from(bytes).toString("latin1").split(Buffer.from(piece).toString("latin1")).length - 1;

/** y = tanh(W x + b) entry by entry, which has no symmetry. */
function lopsided(shape, { type = FLOAT, declared = ["n", ...shape], ...rest } = {}) {
  return model({
    inputs: { x: [type, declared] },
    outputs: { y: [type, declared] },
    constants: [weights("W", shape, type), weights("b", shape, type)],
    nodes: [node("Mul", ["x", "W"], "h"), node("Add", ["h", "b"], "z"), node("Tanh", ["z"], "y")],
    ...rest,
  });
}

function convolution(declared, rest) {
  return model({
    inputs: { x: [FLOAT, declared] },
    outputs: { y: [FLOAT] },
    constants: [weights("W", [3, 3, 3, 3])],
    nodes: [node("Conv", ["x", "W"], "h", { pads: [1, 1, 1, 1] }), node("Relu", ["h"], "y")],
    ...rest,
  });
}

/** Passing is not enough, as zero would too. */
function assertMended({ before, after, passed, changes }, label) {
  assert.deepEqual([before.passed, after.passed, passed], [false, true, true], label);
  assert.ok(changes.every(({ spreadRatio }) => spreadRatio > 0.05), label);
}

Deno.test("a linear map averages to its closed forms", async () => {
  const W = [[1, 2, 4], [8, 16, 32], [64, 128, 256]],
    basis = toTensor(matrix(3, (i, j) => +(i === j)));
  const linear = model({
    inputs: { x: [DOUBLE, ["n", 3]] },
    outputs: { y: [DOUBLE, ["n", 3]] },
    constants: [constant("W", [3, 3], W.flat(), DOUBLE)],
    nodes: [node("MatMul", ["x", "W"], "y")],
  });
  const mean = async (...what) => run((await made(linear, claim(...what))).model, basis);
  assertClose(
    await mean("S(3)", "permute", "permute"),
    matrix(3, (i, j) => i === j ? 273 / 3 : 238 / 6),
    1e-12,
  );
  assertClose(
    await mean("Z(3)", "hue", "hue"),
    matrix(3, (i, j) => [273, 98, 140][(j - i + 3) % 3] / 3),
    1e-12,
  );
  assertClose(await mean("Z(3)", "permute"), matrix(3, (_, j) => 73 * 2 ** j / 3), 1e-12);
  const skew = matrix(3, (i, j) => (W[i][j] - W[j][i]) * [0, 1, -1][(j - i + 3) % 3]);
  const amount = skew.flat().reduce((a, b) => a + b) / 12;
  assertClose(
    await mean("S(3)", "permute", { action: "permute", pseudo: true }),
    matrix(3, (i, j) => amount * [0, 1, -1][(j - i + 3) % 3]),
    1e-12,
  );
});

const QUARTER = [[0, -1, 0], [1, 0, 0], [0, 0, 1]], CYCLE = [[0, 0, 1], [1, 0, 0], [0, 1, 0]];
const CASES = [
  [[4, 2], 24, "S(4)", "permute"],
  [[3, 6], 6, "S(3)", { action: "permute", axes: [1, 2], pseudo: true }],
  [[10], 10, "D(5)", "permute"],
  [[3, 2], 5, "Z(5)", "vector"],
  [[4, 3, 2], 6, "D(3)", { action: "vector", axes: [1, -1], pseudo: true }],
  [[6], 8, "D(4)", "vector"],
  [[2], 2, "O(1)", "vector"],
  [[2, 4, 4], 8, "D(4)", "image"],
  [[3, 3, 2], 4, "Z(4)", { action: "image", axes: [2, 1] }],
  [[3, 5], 4, "D(2)", "image"],
  [[3, 2, 2], 12, "D(6)", "hue"],
  [[2, 3], 24, "explicit", explicit(QUARTER, CYCLE)],
  [[4], 6, "explicit", explicit([[1, -1], [1, 0]])],
];

Deno.test("every action gives a model that passes, in any opset, with fixed or free sizes", async () => {
  for (const [i, [shape, order, group, action]] of CASES.entries()) {
    for (const declared of [[1, ...shape], ["n", ...shape.map((_, axis) => `d${axis}`)]]) {
      for (const opset of [7 + i % 3, 10 + i]) {
        const request = {
          ...claim(group, action, action),
          inputs: normals(3, ...shape),
          elements: 6,
        };
        const reply = await made(lopsided(shape, { declared, opset, version: 10 }), request);
        assertMended(reply, `${group} on ${declared} in opset ${opset}`);
        assert.equal(reply.costFactor, order);
      }
    }
  }
});

Deno.test("averaging is idempotent, and leaves an equivariant model as it was", async () => {
  const turns = claim("D(3)", "vector", "vector"), once = await made(lopsided([3, 2]), turns);
  const twice = await made(once.model, turns);
  assert.ok(once.changes[0].relativeChange > 0.1 && twice.changes[0].relativeChange < 1e-6);
  assert.deepEqual(warningCodes(twice), [
    "already_symmetric",
    "symmetrized_before",
    "random_inputs",
  ]);
  const cube = explicit(QUARTER, CYCLE), x = normals(4, 5, 3), radial = radialModel(0, DOUBLE);
  assertClose(
    await run((await made(radial, claim("explicit", cube, cube))).model, x),
    await run(radial, x),
    1e-14,
  );
});

Deno.test("two passes give flips, quarter turns and hue thirds, on oblong images of any size", async () => {
  const pose = claim("D(4)", "image", "image"), hue = claim("Z(3)", "hue", "hue");
  for (const opset of [9, 17]) {
    const first = await made(convolution(["n", 3, "height", "width"], { opset }), pose);
    const second = await made(first.model, hue), both = await openOnnx(second.model);
    assertMended(second);
    for (const each of [pose, hue]) {
      assert.ok((await audit(both, { ...each, inputs: normals(2, 3, 5, 8) })).passed);
    }
    const notes = parts(second.model, 14).map((
      entry,
    ) => [text(entry, 1), JSON.parse(text(entry, 2))]);
    assert.deepEqual(notes, [["probity.symmetrized.1", { ...pose, order: 8 }], [
      "probity.symmetrized.2",
      { ...hue, order: 3 },
    ]]);
  }
});

Deno.test("half precision, bytes, and a model with no batch axis are averaged", async () => {
  const turns = claim("Z(3)", "vector", "vector");
  assertMended(await made(lopsided([2], { type: HALF }), turns));
  assertMended(await made(lopsided([2], { declared: [2] }), turns));
  const items = { ...claim("S(3)", "permute", "permute"), inputs: normals(4, 3, 2) };
  assertMended(await made(lopsided([3, 2], { declared: [3, 2] }), items));
  const pixels = model({
    inputs: { x: [BYTE, ["n", 2, 3]] },
    outputs: { y: [FLOAT] },
    constants: [weights("W", [3, 4])],
    nodes: [node("Cast", ["x"], "h", { to: FLOAT }), node("MatMul", ["h", "W"], "y")],
  });
  const colours = { action: "hue", axes: [-1] };
  assertMended(await made(pixels, claim("Z(3)", colours)));
  await assert.rejects(made(pixels, claim("Z(6)", colours)), /"x", which is uint8.*rounding/);
});

Deno.test("weights are stored once wherever they sit, and all else in the file survives", async () => {
  const [listed, inNode, inBranch, inLoop, inFunction] = range(5).map((i) =>
    weights(`w${i}`, [40, 3])
  );
  const result = { outputs: { r: [FLOAT] }, inputs: {} };
  const body = graph({
    inputs: { i: [INT64, []], going: [BOOL, []], from: [FLOAT] },
    outputs: { still: [BOOL, []], to: [FLOAT] },
    nodes: [
      node("Identity", ["going"], "still"),
      node("Constant", [], "k", { value: { tensor: inLoop } }),
      node("Mul", ["k", "x"], "kx"),
      node("Add", ["from", "kx"], "to"),
    ],
  });
  const local = [
    [1, "Scale"],
    [4, "a"],
    [5, "b"],
    [7, node("Constant", [], "k", { value: { tensor: inFunction } })],
    [7, node("Mul", ["a", "k"], "b")],
    [9, [[2, 13]]],
    [10, "mine"],
  ];
  const kept = [[14, [[1, "author"], [2, "Ada"]]], [999, "from a later version"]];
  const bytes = model({
    inputs: { x: [FLOAT, ["n", 40, 3]], w0: [FLOAT, [40, 3]] },
    outputs: { y: [FLOAT], sym1_t0: [FLOAT] },
    constants: [listed, constant("yes", [], [1], BOOL), constant("two", [], [2], INT64)],
    nodes: [
      node("Constant", [], "k1", { value: { tensor: inNode } }),
      node("Add", ["w0", "k1"], "shared"),
      node("If", ["yes"], "chosen", {
        then_branch: graph({
          ...result,
          constants: [inBranch],
          nodes: [node("Mul", ["x", "w2"], "r")],
        }),
        else_branch: graph({ ...result, nodes: [node("Neg", ["x"], "r")] }),
      }),
      node("Loop", ["two", "yes", "chosen"], "sym1_t0", { body }),
      [...node("Scale", ["sym1_t0"], "scaled"), [7, "mine"]],
      node("Add", ["scaled", "shared"], "y"),
    ],
    more: [[8, [[1, "mine"], [2, 1]]], [25, local], ...kept],
  });
  const reply = await made(bytes, claim("Z(4)", "permute", "permute"));
  assertMended(reply);
  const pieces = [listed, inNode, inBranch, inLoop, inFunction, kept].map(message);
  assert.deepEqual(pieces.map((piece) => occurrences(reply.model, piece)), [1, 1, 1, 1, 1, 1]);
  const ports = (file) => [11, 12].map((field) => parts(readOnnx(file).graph, field));
  assert.deepEqual(ports(reply.model), ports(bytes));
});

Deno.test("weights in a node's attributes are stored once too", async () => {
  const coefficients = new Uint8Array(Float32Array.from(random.normals(600)).buffer);
  const floats = [5, [[1, "coefficients"], [7, coefficients], [20, 6]]];
  const regressor = [...node("LinearRegressor", ["x"], "y", { targets: 1 }), floats, [
    7,
    "ai.onnx.ml",
  ]];
  const definition = {
    inputs: { x: [FLOAT, ["n", 600]] },
    outputs: { y: [FLOAT, ["n", 1]] },
    nodes: [regressor],
  };
  const bytes = message([[1, 4], [7, graph(definition)], [8, [[1, "ai.onnx.ml"], [2, 1]]]]);
  const reply = await made(bytes, claim("S(3)", "permute"));
  assertMended(reply);
  assert.equal(occurrences(reply.model, coefficients), 1);
});

Deno.test("the reply warns of an average that is zero or constant, and of one that was never run", async () => {
  const flip = claim("Z(2)", "vector"),
    odd = (bias) =>
      lopsided([2], {
        constants: [weights("W", [2]), constant("b", [], [bias])],
        nodes: [node("Mul", ["x", "W"], "h"), node("Add", ["h", "b"], "y")],
      });
  assert.deepEqual(warningCodes(await made(odd(0), flip)), ["cancelled_output", "random_inputs"]);
  assert.deepEqual(warningCodes(await made(odd(3), flip)), ["constant_output", "random_inputs"]);
  const unrun = await made(lopsided([7, 2], { declared: ["n", "m", 2] }), flip);
  assert.deepEqual([unrun.passed, unrun.checkedOn, warningCodes(unrun)], [false, "none", [
    "not_audited",
  ]]);
  assert.ok(
    (await audit(await openOnnx(unrun.model), { ...flip, inputs: normals(2, 7, 2) })).passed,
  );
  const strip = await made(convolution(["n", 3, 6, "width"]), claim("Z(4)", "image", "image"));
  assert.ok(strip.passed && warningCodes(strip).includes("square_only"));
  const noisy = await made(lopsided([2], { nodes: [node("RandomNormalLike", ["x"], "y")] }), flip);
  assert.ok(!noisy.passed && warningCodes(noisy).includes("still_asymmetric"));
});

Deno.test("matrices are closed under products, and those that do not close are refused", () => {
  const order = (...matrices) =>
    finiteGroup(claim("explicit", explicit(...matrices))).members.length;
  const turn = (angle) =>
    [[Math.cos(angle), -Math.sin(angle)], [Math.sin(angle), Math.cos(angle)]].map((row) =>
      row.map(Math.fround)
    );
  assert.equal(order(QUARTER, CYCLE, matrix(3, (i, j) => -(i === j))), 48);
  assert.equal(order(turn(Math.PI / 32), [[1, 0], [0, -1]]), 128);
  for (const endless of [turn(1), [[1, 1], [0, 1]], [[1e200]]]) {
    assert.throws(() => order(endless), /limit of 128/);
  }
  for (const singular of [[[1, 0], [0, 0]], [[0.5]]]) {
    assert.throws(() => order(singular), /No power of matrix 1/);
  }
  assert.throws(() => order([[1]]), /only the identity/);
  assert.throws(() => order([[-1]], QUARTER), /one size/);
});

Deno.test("a model that cannot be averaged is refused with the cause", async () => {
  const refused = (bytes, pattern, request = claim("Z(2)", "vector")) =>
    assert.rejects(made(bytes, request), pattern);
  await refused(
    lopsided([2], { outputs: { y: [INT64] }, nodes: [node("ArgMax", ["x"], "y")] }),
    /"y" is int64, which cannot be averaged/,
  );
  await refused(lopsided([2], { outputs: { x: [FLOAT] } }), /No node makes the output "x"/);
  await refused(
    lopsided([2], { constants: [externalConstant("W", [2], "weights.bin")] }),
    /"W" in external files/,
  );
  await refused(lopsided([2], { opset: 6 }), /opset 6/);
  await refused(lopsided([3]), /axis 1 needs a multiple of 2/);
  await refused(lopsided([3, 5]), /3 x 5, which a quarter turn/, claim("D(4)", "image"));
  const nested = range(200).reduce((inner) => message([[1, [[5, [[6, inner]]]]]]), message([]));
  await refused(message([[7, nested]]), /nested too deeply/);
});

Deno.test("a damaged file is averaged or refused, and never crashes", async () => {
  const whole = lopsided([2]), damage = new Random(2);
  for (let i = 0; i < whole.length; i += 3) {
    await assert.rejects(made(whole.slice(0, i), claim("Z(2)", "vector")), /corrupt/);
    await made(whole.with(i, damage.integer(256)), claim("Z(2)", "vector")).catch((error) =>
      assert.ok(error instanceof InputError, error)
    );
  }
});

const bodyOf = (rest) => ({
  model: lopsided([3]).toBase64(),
  group: "S(3)",
  input: "permute",
  ...rest,
});

Deno.test("the route gives one file in three formats, and it passes the audit's route", async () => {
  const bytes = model({
    inputs: { points: [FLOAT, ["n", 3]], scale: [FLOAT, ["n", 1]] },
    outputs: { "力": [FLOAT], energy: [FLOAT] },
    constants: [weights("W", [3, 3])],
    nodes: [node("MatMul", ["points", "W"], "力"), node("Mul", ["力", "scale"], "energy")],
  });
  const body = bodyOf({
    model: bytes.toBase64(),
    input: { points: "permute" },
    output: { "力": "permute" },
  });
  const file = await post(PATH, { ...body, format: "onnx" }), raw = await file.bytes();
  assertMended(JSON.parse(file.headers.get("probity-verdict")));
  const binary = await decode(await post(PATH, body, { accept: "application/x-safetensors" }));
  assert.deepEqual(binary.model.data, raw);
  const namedInputs = { points: [[1, 2, 3], [0, -4, 1]], scale: [[2], [5]] };
  const json = await accepted(PATH, { ...body, namedInputs });
  assert.deepEqual([json.model, json.checkedOn], [raw.toBase64(), "given"]);
  assert.deepEqual(
    await accepted("/v1/symmetry/audit", { ...body, namedInputs, model: json.model }),
    json.after,
  );
});

Deno.test("a group that is continuous or too large is refused before any thread starts", async () => {
  const host = (auditor) => createApp({ ...services, auditor }),
    idle = host(() => assert.fail("A thread started."));
  for (
    const [group, pattern] of [
      ["SO(3)", /continuous/],
      ["S(6)", /720, over the limit of 128/],
      ["S(4000)", /4000!/],
      ["D(65)", /130/],
      ["explicit", /`matrices`/],
    ]
  ) {
    await assertRefused(post(PATH, bodyOf({ group }), {}, idle), 422, pattern);
  }
  await assertRefused(post(PATH, bodyOf(), {}, host(undefined)), 501, /Deno server/);
});

Deno.test("the command saves the model and prints both audits", async () => {
  using folder = temporaryFolder();
  const [from, samples, out] = ["in.onnx", "x.json", "out.onnx"].map((name) =>
    `${folder.path}/${name}`
  );
  Deno.writeFileSync(from, lopsided([3]));
  Deno.writeTextFileSync(samples, "[[1, 2, 3], [0, -1, 0.5]]");
  const flags = [
    "--group",
    "S(3)",
    "--input",
    '{"x": "permute"}',
    "--inputs",
    `x=${samples}`,
    "--out",
    out,
  ];
  const { code, stdout, stderr } = await probity(["symmetry", "symmetrize", from, ...flags]);
  assert.equal(code, 0, stderr);
  assert.match(stdout, /6 times.*On given inputs.*Before.*FAIL.*After.*pass/s);
  const y = await run(Deno.readFileSync(out), toTensor([[1, 2, 4], [4, 2, 1]]));
  assertClose(y.slice(0, 3), y.slice(3), 1e-6);
});
