import assert from "node:assert/strict";
import fc from "fast-check";
import { determinant, Matrix } from "ml-matrix";
import { Random } from "../../src/numeric/random.ts";
import { blendOf, equalSteps, NODES } from "../../src/sampling/flow/architecture.ts";
import { invertStep } from "../../src/sampling/flow/invert.ts";
import { BLOCK, FlowKernel } from "../../src/sampling/flow/kernel.ts";
import { assertClose, dot, range, sum } from "../support/numbers.ts";
import { modules } from "./support.ts";

const SPACES = [{ size: 1 }, { size: 2 }, { size: 5 }, { size: 8, particles: 4 }, {
  size: 9,
  particles: 3,
}];

function randomStep(space, deviation) {
  const kernel = new FlowKernel(
    modules.flow,
    space,
    { width: 13, depth: 3, knots: 8 },
    1,
    "training",
  );
  const random = new Random(space.size),
    slot = Object.assign(kernel.slots[0], { span: 0.4, stretch: 0.6 });
  slot.weights.set(random.normals(slot.weights.length, deviation));
  const apply = (points) => {
    const images = points.slice(), determinants = new Float64Array(BLOCK);
    kernel.forward(slot, points, images, determinants);
    return { images, determinants };
  };
  return { kernel, slot, random, apply, points: random.normals(BLOCK * space.size) };
}

const moved = (x, h, direction) => x.map((value, i) => value + h * direction[i]);

for (const space of SPACES) {
  const { size } = space, label = JSON.stringify(space);

  Deno.test(`the determinant is that of the step's finite differences, folds included, in ${label}`, () => {
    const { apply, points } = randomStep(space, space.particles ? 0.45 : 0.6), h = 2e-3;
    const columns = range(size).map((j) => {
      const unit = points.map((_, i) => +(i % size === j));
      return moved(apply(moved(points, h, unit)).images, -1, apply(moved(points, -h, unit)).images);
    });
    const expected = range(BLOCK).map((row) =>
      determinant(
        new Matrix(columns.map((column) => [...column.subarray(row * size, (row + 1) * size)])).div(
          2 * h,
        ),
      )
    );
    assertClose(apply(points).determinants, expected, 2e-2);
    if (size > 2) assert.ok(expected.some((value) => value < 0), "no fold was tested");
  });

  Deno.test(`the reverse pass matches finite differences in ${label}`, () => {
    const { kernel, slot, random, apply, points } = randomStep(space, 0.15),
      weights = Float64Array.from(slot.weights);
    const shifts = random.normals(points.length), logVolumes = random.normals(BLOCK);
    const inWeights = random.normals(weights.length, 0.2), inPoints = random.normals(points.length);
    const loss = (a, b) => {
      slot.weights.set(moved(weights, a, inWeights));
      const at = moved(points, b, inPoints), { images, determinants } = apply(at);
      return dot(shifts, moved(images, -1, at)) + dot(logVolumes, determinants.map(Math.log));
    };
    const expected = [
      (loss(2e-3, 0) - loss(-2e-3, 0)) / 4e-3,
      (loss(0, 2e-3) - loss(0, -2e-3)) / 4e-3,
    ];
    const pointsBar = new Float64Array(points.length);
    loss(0, 0);
    kernel.backward(slot, { shifts, logVolumes }, pointsBar);
    assertClose([dot(slot.gradient, inWeights), dot(pointsBar, inPoints)], expected, 3e-3);
  });

  Deno.test(`Newton's method undoes a step in ${label}`, () => {
    const { kernel, slot, apply, points } = randomStep(space, 0.15), lost = new Uint8Array(BLOCK);
    const found = invertStep(kernel, slot, apply(points).images, {
      tolerance: 1e-6,
      iterations: 20,
    }, lost);
    assertClose(found, points, 1e-4);
    assert.equal(sum(lost), 0);
  });
}

Deno.test("a step of particles turns with them, and keeps their centre", () => {
  const { apply, points } = randomStep({ size: 8, particles: 4 }, 0.3);
  const turned = (x) =>
    x.map((value, i) => i % 2 ? 0.8 * x[i - 1] - 0.6 * value : 0.6 * value + 0.8 * x[i + 1]);
  const { images, determinants } = apply(points), other = apply(turned(points));
  assertClose(other.images, turned(images), 1e-5);
  assertClose(other.determinants, determinants, 1e-4);
  assertClose(sum(images.subarray(0, 8)), sum(points.subarray(0, 8)), 1e-5);
});

Deno.test("a point's result does not depend on the rest of its block", () => {
  const { apply, points } = randomStep({ size: 5 }, 0.45), first = apply(points);
  const second = apply(points.map((x, i) => i < 5 ? x : i % 3 ? NaN : 1e30));
  assert.deepEqual(second.images.slice(0, 5), first.images.slice(0, 5));
  assert.equal(second.determinants[0], first.determinants[0]);
});

Deno.test("every step is a mixture of nodes, and each step of 1, 2, 4 or 8 is one of its own", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 128 }), (count) => {
      for (const blend of equalSteps(count).map(blendOf)) {
        assertClose(sum(blend.map(([, share]) => share)), 1, 1e-8);
        assert.ok(blend.every(([node, share]) => node < NODES && share > 0));
      }
    }),
    { seed: 1 },
  );
  const blends = [1, 2, 4, 8].flatMap(equalSteps).map(blendOf);
  assert.equal(new Set(blends.flat().map(([node]) => node)).size, 15);
  assert.equal(blends.flat().length, 15);
});
