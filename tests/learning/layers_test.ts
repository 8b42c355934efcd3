import assert from "node:assert/strict";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { BlockMap } from "../../src/learning/layers/block_map.ts";
import { Layers } from "../../src/learning/layers/layers.ts";
import { Weights } from "../../src/learning/layers/weights.ts";
import { Workspace } from "../../src/learning/layers/workspace.ts";
import { Random } from "../../src/numeric/random.ts";
import { assertClose, dot, range, sum } from "../support/numbers.ts";

const device = new Workspace(kernelModule("layers"));
const LINEAR = BlockMap.linear(4, 3, [[3, 0, 2], [0, 2], [3, 1, -0.5], [1, 2, 3]]);
const BILINEAR = new BlockMap([2, 3, 2], [[1, 0, 1, 2], [0, 2, 0, -1], [1, 1, 1, 0.5], [
  0,
  0,
  0,
  1,
]]);
const PRODUCTS = new BlockMap([3, 3, 2], [[0, 2, 1, -2], [2, 0, 0, 0.5]]);
const GRID = { intervals: 3, reach: 1, gain: 0.7 };

const table = (rows, columns, entry) =>
  range(rows).map((i) => range(columns).map((j) => entry(i, j)));
const times = (a, b) =>
  table(a.length, b[0].length, (i, j) => a[i].reduce((own, x, k) => own + x * b[k][j], 0));
const each = (f) => (x) => x.map((row) => row.map(f));
const silu = (x) => x / (1 + Math.exp(-x));

/** Cox and de Boor's recursion, on knots at the integers from 0. */
function spline(t, degree = 3) {
  if (degree === 0) return +(t >= 0 && t < 1);
  return (t * spline(t, degree - 1) + (degree + 1 - t) * spline(t - 1, degree - 1)) / degree;
}

function mapped({ extents: [out, left, right], entries }, a, b) {
  return table(a.length / left * out, a[0].length, (i, j) => {
    const example = Math.floor(i / out);
    return sum(
      entries.map(([to, l, r, factor]) =>
        to === i % out ? factor * a[example * left + l][j] * (b?.[example * right + r][j] ?? 1) : 0
      ),
    );
  });
}

/** Each has its operands' shapes, the operation, the same in plain doubles, and how many operands learn if not all. */
const OPERATIONS = {
  ...Object.fromEntries(
    [[1, 1, 1], [5, 3, 7], [9, 16, 17], [70, 5, 8], [6, 130, 131], [31, 9, 19], [7, 12, 1]].map((
      [m, k, n],
    ) => [`times ${m} x ${k} x ${n}`, [[[m, k], [k, n]], (l, x, w) => l.times(x, w), times]]),
  ),
  timesEach: [
    [[15, 7], [9, 7]],
    (l, x, w) => l.timesEach(x, w, 3),
    (x, w) => table(15, 3, (i, j) => dot(x[i], w[3 * Math.floor(i / 5) + j])),
    1,
  ],
  sum: [
    [[3, 5], [3, 5]],
    (l, a, b) => l.sum(a, undefined, b, a),
    (a, b) => table(3, 5, (i, j) => 2 * a[i][j] + b[i][j]),
  ],
  "spread of rows": [
    [[2, 7]],
    (l, x) => l.spread(x, 3),
    (x) => range(6).map((i) => x[Math.floor(i / 3)]),
  ],
  "spread of entries": [
    [[2, 3]],
    (l, x) => l.spread(x, 2, 1, 6),
    (x) => table(2, 6, (i, j) => x[i][j >> 1]),
  ],
  "mean of rows": [
    [[6, 19]],
    (l, x) => l.mean(x, 3),
    (x) => table(2, 19, (i, j) => sum(range(3).map((k) => x[3 * i + k][j])) / 3),
  ],
  "mean of entries": [
    [[3, 5]],
    (l, x) => l.mean(x, 5, 1, 1),
    (x) => x.map((row) => [sum(row) / 5]),
  ],
  ...Object.fromEntries([1, 6, 35].flatMap((n) => [
    [`a linear map on ${n} channels`, [
      [[6, n]],
      (l, x) => l.map(LINEAR, [x]),
      (x) => mapped(LINEAR, x),
    ]],
    [`a bilinear map on ${n} channels`, [
      [[6, n], [4, n]],
      (l, a, b) => l.map(BILINEAR, [a, b]),
      (a, b) => mapped(BILINEAR, a, b),
    ]],
  ])),
  "a map of single products, over many examples": [
    [[33, 32], [22, 32]],
    (l, a, b) => l.map(PRODUCTS, [a, b]),
    (a, b) => mapped(PRODUCTS, a, b),
  ],
  router: [
    [[3, 5]],
    (l, x) => l.router(Int32Array.of(0, 2, 2, 0, 2, 2), 4)(x),
    (x) => table(4, 5, (i, j) => [x[2][j], 0, x[0][j] + x[2][j], 0][i]),
  ],
  silu: [[[3, 5]], (l, x) => l.silu(x), each(silu)],
  relu: [[[3, 5]], (l, x) => l.relu(x), each((x) => Math.max(x, 0))],
  sine: [[[3, 5]], (l, x) => l.sine(l.scale(x, 5)), each((x) => Math.sin(5 * x))],
  inverseRoot: [
    [[3, 5]],
    (l, x) => l.inverseRoot(l.multiplyAdd(x, x), 0.25),
    each((x) => (x * x + 0.25) ** -0.5),
  ],
  splines: [[[9, 8]], (l, x) => l.splines(x, GRID), (x) =>
    x.map((row) => [
      ...row.map(() => 1),
      ...row.map((own) => GRID.gain * silu(own)),
      ...range(6).flatMap((k) => row.map((own) => GRID.gain * spline(1.5 * (own + 1) + 3 - k))),
    ])],
};

Deno.test("each operation has its plain value, and the gradient of its finite differences", () => {
  for (
    const [name, [shapes, operate, plain, learning = shapes.length]] of Object.entries(OPERATIONS)
  ) {
    // A second use adds to the result and to the adjoints, where the first writes them.
    for (const uses of [1, 2]) {
      using layers = new Layers(new Weights(device, new Random(0)));
      const random = new Random(uses),
        draw = (shape) => table(...shape, () => Math.fround(random.normal()));
      const operands = shapes.map(draw),
        inputs = shapes.map((shape) => layers.input(...shape, true));
      inputs.forEach((input, k) => layers.valuesOf(input).set(operands[k].flat()));
      const result = layers.sum(...range(uses).map(() => operate(layers, ...inputs))),
        expected = plain(...operands);
      assert.deepEqual([result.rows, result.columns], [expected.length, expected[0].length], name);
      assertClose(layers.valuesOf(result).map((x) => x / uses), expected, 3e-5, name);

      const bar = draw([result.rows, result.columns]);
      layers.adjointOf(result).set(bar.flat());
      layers.backward();
      for (const k of range(learning)) {
        const direction = draw(shapes[k]);
        const [up, down] = [1e-6, -1e-6].map((step) =>
          dot(
            bar,
            plain(...operands.with(
              k,
              table(...shapes[k], (i, j) => operands[k][i][j] + step * direction[i][j]),
            )),
          )
        );
        assertClose(
          dot(layers.adjointOf(inputs[k]), direction) / uses,
          (up - down) / 2e-6,
          2e-4,
          `${name}, operand ${k}`,
        );
      }
    }
  }
});

Deno.test("the splines sum to one inside their grid, and vanish far outside it", () => {
  using layers = new Layers(new Weights(device, new Random(0)));
  for (const [intervals, reach] of [[1, 1], [3, 1], [8, 2.5]]) {
    const gates = [...range(38).map((i) => reach * (2 * i / 37 - 1)), 1e4, -1e4];
    const values = layers.valuesOf(
      layers.splines(layers.constant(Float32Array.from(gates), 40), { intervals, reach, gain: 1 }),
    );
    const totals = range(40).map((j) =>
      sum(range(intervals + 3).map((k) => values[40 * (k + 2) + j]))
    );
    assertClose(totals, gates.map((x) => +(Math.abs(x) <= reach)), 1e-6);
  }
});

Deno.test("a dense layer is affine in features that stand side by side", () => {
  const weights = new Weights(device, new Random(1)), rows = [[1, 2, 3], [-1, 0, 2]];
  using layers = new Layers(weights);
  weights.get("own.bias", 1, 4, 1);
  const result = layers.dense("own", [
    layers.constant(Float32Array.of(1, 2, -1, 0), 2),
    layers.constant(Float32Array.of(3, 2), 1),
  ], 4);
  const flat = ["own.0", "own.1", "own.bias"].flatMap((
    name,
  ) => [...weights.tensors().get(name).data]);
  assertClose(
    layers.valuesOf(result),
    times(rows.map((row) => [...row, 1]), table(4, 4, (i, j) => flat[4 * i + j])),
    1e-6,
  );
});

Deno.test("clipping leaves a short gradient, shortens a long one, and drops one that overflowed", async () => {
  const weights = new Weights(device, new Random(1));
  using layers = new Layers(weights);
  for (
    const [given, due] of [[[0.3, 0.4], [0.3, 0.4]], [[30, -40], [0.6, -0.8]], [[NaN, 1], [0, 0]], [
      [1e30, 1],
      [0, 0],
    ]]
  ) {
    given.forEach((x, k) => layers.adjointOf(weights.get(`${k}`, 1, 1, 1)).fill(x));
    weights.clip();
    assertClose(await weights.read(true), due, 1e-6);
  }
});
