import assert from "node:assert/strict";
import { determinant, Matrix } from "ml-matrix";
import { Random } from "../../src/numeric/random.ts";
import { Tensor } from "../../src/numeric/tensor.ts";
import { act } from "../../src/symmetry/audit/actions.ts";
import { audit } from "../../src/symmetry/audit/audit.ts";
import { elementsOf } from "../../src/symmetry/audit/groups.ts";
import { toTensor } from "../support/binary.ts";
import { assertClose, identity, range, sum } from "../support/numbers.ts";

const elements = (group, count = 16) => elementsOf(group, count, new Random(1));
const element = (group, label) => elements(group).find((each) => each.label === label);

function assertMoves(action, by, from, to) {
  const moved = act("x", action, by, toTensor([from]));
  assert.deepEqual(moved.shape, toTensor([to]).shape);
  assertClose(moved.data, to, 1e-15);
}

Deno.test("images turn and flip as NumPy's rot90 and fliplr do", () => {
  const image = [[1, 2, 3], [4, 5, 6]], action = { action: "image" };
  assertMoves(action, element("D(4)", "turn 1/4"), image, [[3, 6], [2, 5], [1, 4]]);
  assertMoves(action, element("C2", "turn 1/2"), image, [[6, 5, 4], [3, 2, 1]]);
  assertMoves(action, element("D(1)", "flip"), image, [[3, 2, 1], [6, 5, 4]]);
  assertMoves({ action: "image", axes: [1, 2] }, element("Z(4)", "turn 1/4"), [[[1, 2], [3, 4]]], [[
    [3, 4],
  ], [[1, 2]]]);
});

Deno.test("hues, items, vectors and tensors move as they should", () => {
  const third = element("Z(3)", "turn 1/3"), quarter = element("Z(4)", "turn 1/4");
  assertMoves({ action: "hue" }, third, [1, 0, 0], [0, 1, 0]);
  assertMoves({ action: "hue" }, element("Z(2)", "turn 1/2"), [[0.5, 1], [0.5, 1], [0.5, -2]], [
    [0.5, -1],
    [0.5, -1],
    [0.5, 2],
  ]);
  assertMoves({ action: "permute" }, third, [1, 2, 3, 4, 5, 6], [5, 6, 1, 2, 3, 4]);
  assertMoves({ action: "permute", axes: [1, 2] }, elements("S(2)")[0], [[1, 2], [3, 4]], [[4, 3], [
    2,
    1,
  ]]);
  assertMoves({ action: "vector" }, quarter, [1, 0, 2, 3], [0, 1, -3, 2]);
  assertMoves({ action: "vector", axes: [1, 2] }, quarter, [[1, 2], [3, 4]], [[4, -3], [-2, 1]]);
  assertMoves({ action: "vector", pseudo: true }, elements("D(1)")[0], [1, 2], [1, -2]);
});

Deno.test("finite groups are whole, and rotations are uniform with the right determinant", () => {
  assert.deepEqual(
    ["S(3)", "Z(5)", "D(4)", "D(1)", "O(1)"].map((group) => elements(group).length),
    [5, 4, 7, 1, 1],
  );
  assert.equal(sum(elements("S(3)").map(({ sign }) => sign)), -1);
  for (const group of ["SO(3)", "O(4)"]) {
    const all = elements(group, 2000), n = all[0].matrix.length;
    for (const { matrix, sign } of all.slice(0, 6)) {
      assertClose(
        new Matrix(matrix).mmul(new Matrix(matrix).transpose()).to2DArray(),
        identity(n),
        1e-12,
      );
      assertClose(determinant(new Matrix(matrix)), sign, 1e-12);
    }
    const traces = all.map(({ matrix }) => new Matrix(matrix).trace());
    assertClose([sum(traces) / 2000, sum(traces.map((x) => x * x)) / 2000], [0, 1], 0.12);
  }
});

const plainModel = (f) => ({
  inputNames: ["x"],
  types: ["float64"],
  run(inputs) {
    const { shape: [count], data } = inputs.get("x"), width = data.length / count;
    return Promise.resolve(
      new Map([[
        "y",
        toTensor(range(count).map((i) => f(data.subarray(i * width, (i + 1) * width)))),
      ]]),
    );
  },
});
const inputs = new Tensor([6, 6], new Random(1).normals(36));

Deno.test("a cross product is a pseudovector, and a vector only under rotations", async () => {
  const cross = plainModel(([a, b, c, x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x]);
  const check = (group, pseudo) =>
    audit(cross, {
      inputs,
      group,
      input: { action: "vector" },
      output: { action: "vector", pseudo },
    });
  assert.deepEqual([(await check("SO(3)")).passed, (await check("O(3)", true)).passed], [
    true,
    true,
  ]);
  const { elements: found } = await check("O(3)");
  assertClose(
    found.map(({ relativeError }) => relativeError),
    found.map(({ label }) => label.startsWith("reflection") ? 2 : 0),
    1e-12,
  );
});

Deno.test("a pass that means nothing is pointed out", async () => {
  const request = { inputs, group: "S(6)", input: { action: "permute" } },
    codes = ({ warnings }) => warnings.map(({ code }) => code);
  for (const f of [() => [0], (x) => [1e12 + x[0]]]) {
    const constant = await audit(plainModel(f), request);
    assert.deepEqual([constant.passed, codes(constant)], [true, ["constant_output"]]);
  }
  const even = await audit(plainModel((x) => [x[0]]), {
    ...request,
    inputs: toTensor([Array(6).fill(1), Array(6).fill(2)]),
  });
  assert.deepEqual([even.passed, codes(even)], [false, ["symmetric_inputs"]]);
});
