/** Each of our tfjs kernels against stock operations, in value and in gradient. */
import assert from "node:assert/strict";
import * as tf from "@tensorflow/tfjs";
import fc from "fast-check";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { startAdam } from "../../src/learning/adam.ts";
import { startBackend } from "../../src/learning/backend.ts";
import { activate, dense, product, scaleRows } from "../../src/learning/dual.ts";
import { installKernels } from "../../src/learning/kernels.ts";
import { sumPairs } from "../../src/learning/sum_pairs.ts";
import { train } from "../../src/learning/train.ts";
import { Random } from "../../src/numeric/random.ts";
import { assertClose } from "../support/numbers.ts";

const module = kernelModule("tensor");
await startBackend();

const noise = (shape, seed) =>
  tf.tensor(Float32Array.from(new Random(seed).normals(tf.util.sizeFromShape(shape))), shape);

function assertSameAsStock(f, ...shapes) {
  const evaluate = () =>
    tf.tidy(() => {
      const inputs = shapes.map(noise), output = f(...inputs);
      const gradients = tf.grads(f)(inputs, noise(output.shape, 99));
      return [output, ...gradients].map((x) => [x.shape, [...x.dataSync()]]);
    });
  const stock = evaluate(), held = tf.backend().numDataIds();
  using _kernels = installKernels(module);
  assertClose(evaluate(), stock, 2e-4);
  assert.equal(tf.backend().numDataIds(), held, "memory leaked");
}

const size = fc.integer({ min: 1, max: 19 });
const check = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 40 });

Deno.test("the matrix product, in every shape and transposition", () => {
  check(
    size,
    size,
    size,
    fc.boolean(),
    fc.boolean(),
    fc.constantFrom([], [3]),
    (m, k, n, turnA, turnB, outer) => {
      assertSameAsStock((a, b) => tf.matMul(a, b, turnA, turnB), [
        ...outer,
        ...turnA ? [k, m] : [m, k],
      ], [...outer, ...turnB ? [n, k] : [k, n]]);
    },
  );
});

Deno.test("sums over any axes", () => {
  check(
    size,
    size,
    size,
    fc.constantFrom(0, 1, -1, [0, 1], [0, 2], undefined),
    fc.boolean(),
    (a, b, c, axes, keep) => {
      assertSameAsStock((x) => tf.sum(x, axes, keep), [a, b, c]);
    },
  );
});

Deno.test("sums and products that broadcast", () => {
  const shape = fc.tuple(
    fc.constantFrom(1, 2),
    fc.constantFrom(1, 3),
    fc.constantFrom(1, 5),
    fc.constantFrom(1, 8, 8),
  );
  check(shape, shape, (a, b) => assertSameAsStock((x, y) => tf.mul(tf.add(x, y), y), a, b));
});

Deno.test("joining and splitting columns", () => {
  assertSameAsStock((a, b) => tf.concat([a, b], 2), [2, 3, 4], [2, 3, 8]);
  assertSameAsStock((a, b) => tf.concat([a, b], 1), [2, 3, 4], [2, 1, 4]);
  assertSameAsStock((a, b) => tf.concat([a, b], 1), [2, 3], [2, 4]);
});

Deno.test("the fused operations on duals", () => {
  assertSameAsStock((x, w, b) => activate(dense(x, w, b)), [2, 5, 3], [3, 8], [8]);
  assertSameAsStock(product, [2, 5, 8], [2, 5, 8]);
  assertSameAsStock((x) => scaleRows(x, noise([2, 5, 3, 1], 7)), [2, 5, 3, 12]);
  assertSameAsStock((ends, w) => sumPairs(ends, noise([2, 3, 5, 5, 3], 7), w), [2, 3, 5, 16], [
    2,
    8,
  ]);
});

Deno.test("a dual's tangent is the derivative of its value", () => {
  using _kernels = installKernels(module);
  tf.tidy(() => {
    const [x, direction, weights, bias] = [[6, 4], [6, 4], [4, 4], [4]].map(noise), h = 1e-2;
    const f = (step) => {
      const input = tf.stack([tf.add(x, tf.mul(direction, step)), direction]);
      return tf.unstack(product(activate(dense(input, weights, bias)), input));
    };
    assertClose(f(0)[1].dataSync(), tf.div(tf.sub(f(h)[0], f(-h)[0]), 2 * h).dataSync(), 2e-3);
  });
});

Deno.test("the training loop finds the bottom of a bowl, and refuses a loss that is not finite", () => {
  const bowl = { shapes: { x: [2] }, loss: ({ x }) => tf.sum(tf.square(tf.sub(x, [3, -1]))) };
  const state = startAdam(new Float32Array(2)), schedule = { steps: 400, peakRate: 0.1 };
  assert.equal([...train(bowl, state, schedule)].length, 400);
  assertClose(state.parameters, [3, -1], 1e-3);
  const broken = { ...bowl, loss: ({ x }) => tf.sum(tf.log(x)) };
  assert.throws(() => [...train(broken, startAdam(new Float32Array(2)), schedule)], /at step 0/);
});
