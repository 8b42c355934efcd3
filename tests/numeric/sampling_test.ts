import assert from "node:assert/strict";
import { Random } from "../../src/numeric/random.ts";
import { scrambledSobol } from "../../src/numeric/sobol.ts";
import { assertClose, dot, range, sum } from "../support/numbers.ts";

function coordinate(dimension, count, seed = 1) {
  const points = new Float64Array(count);
  scrambledSobol(dimension, new Random(seed, dimension), points);
  return [...points];
}

const cells = (xs, ys, across, down) =>
  new Set(xs.map((x, i) => Math.floor(x * across) * down + Math.floor(ys[i] * down)));

Deno.test("each Sobol coordinate has one point in every interval", () => {
  for (const dimension of range(98)) {
    assert.equal(new Set(coordinate(dimension, 4096).map((x) => Math.floor(4096 * x))).size, 4096);
  }
});

Deno.test("the first two coordinates have one point in every dyadic box", () => {
  for (const bits of range(11)) {
    assert.equal(
      cells(coordinate(0, 1024), coordinate(1, 1024), 2 ** bits, 2 ** (10 - bits)).size,
      1024,
    );
  }
});

Deno.test("a scrambled point is uniform over seeds", () => {
  const points = range(4000).map((seed) => coordinate(5, 4, seed)[2]);
  assertClose([sum(points) / 4000, dot(points, points) / 4000], [1 / 2, 1 / 3], 0.015);
});

Deno.test("normal draws have the right moments, and streams with other keys are unrelated", () => {
  const n = 50000,
    [a, b, c] = [[1, 2], [2, 1], [1, 2 + 2 ** 32]].map((keys) => new Random(...keys).normals(n));
  assertClose(
    [sum(a), dot(a, a), sum(a.map((x) => x ** 4)), dot(a, b), dot(a, c)].map((x) => x / n),
    [0, 1, 3, 0, 0],
    0.04,
  );
  assert.deepEqual(new Random(1, 2).normals(n), a);
});
