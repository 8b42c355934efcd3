import assert from "node:assert/strict";
import { lbfgs } from "../../src/numeric/lbfgs.ts";
import { assertClose, range, sum } from "../support/numbers.ts";

/** Each step's value, and the point of the last. */
async function descend(valueAndGradient, start) {
  const values = [];
  let tried, point = start;
  const objective = (x) => {
    const [value, gradient] = valueAndGradient(tried = [...x]);
    return Promise.resolve({ value, gradient: Float32Array.from(gradient) });
  };
  for await (const value of lbfgs(objective, Float32Array.from(start))) {
    assert.ok(!(value >= values.at(-1)) && values.push(value) < 2000);
    point = tried;
  }
  return { values, point };
}

Deno.test("L-BFGS follows Rosenbrock's valley to its end", async () => {
  const { point } = await descend(
    (
      [x, y],
    ) => [(1 - x) ** 2 + 100 * (y - x * x) ** 2, [
      2 * (x - 1) - 400 * x * (y - x * x),
      200 * (y - x * x),
    ]],
    [-1.2, 1],
  );
  assertClose(point, [1, 1], 1e-4);
});

Deno.test("L-BFGS solves a quadratic of condition 10,000 in far fewer steps than descent would", async () => {
  const bend = (i) => 10 ** (i / 2);
  const { values, point } = await descend(
    (x) => [
      sum(x.map((own, i) => bend(i) * (own - i) ** 2)) / 2,
      x.map((own, i) => bend(i) * (own - i)),
    ],
    Array(9).fill(1),
  );
  assertClose(point, range(9), 1e-4);
  assert.ok(values.findLastIndex((value) => value > 1e-6) < 150);
});

Deno.test("L-BFGS backs away from where a function is undefined, and ends at once at a minimum", async () => {
  assertClose((await descend(([x]) => [x - Math.log(x), [1 - 1 / x]], [20])).point, [1], 1e-3);
  assert.deepEqual((await descend(([x]) => [x * x, [2 * x]], [0])).values, []);
});
