// Each method's own identities, on random weights.
import assert from "node:assert/strict";
import { fullTrace } from "../../bench/sampling/full_trace.ts";
import { Layers } from "../../src/learning/layers/layers.ts";
import { Weights } from "../../src/learning/layers/weights.ts";
import { Workspace } from "../../src/learning/layers/workspace.ts";
import { twoSidedTail } from "../../src/numeric/distributions.ts";
import { Random } from "../../src/numeric/random.ts";
import { fromFrame, seenFrom, toFrame } from "../../src/sampling/frame.ts";
import { HollowField } from "../../src/sampling/hollow/field.ts";
import { bridged, Policy } from "../../src/sampling/paths/policy.ts";
import { Autoregression } from "../../src/sampling/sbg/autoregression.ts";
import { Mixture } from "../../src/sampling/sbg/mixture.ts";
import { scramble } from "../../src/sampling/symmetries.ts";
import { drawNoise, noiseLogDensity } from "../../src/sampling/targets/target.ts";
import { Buffer } from "../../src/sampling/training/replay/buffer.ts";
import { teacherEnergy } from "../../src/sampling/training/replay/teacher.ts";
import { ValueNetwork } from "../../src/sampling/vgs/value.ts";
import { summarize, temperedToKeep } from "../../src/sampling/weights/resample.ts";
import { assertClose, range, sum } from "../support/numbers.ts";
import { modules, target } from "./support.ts";

const device = new Workspace(modules.layers), SHAPE = { width: 16, depth: 3, knots: 12 };

/** A network whose weights are all disturbed, since fresh ones leave its last layer at zero. */
function disturbed(make, amount, seed = 1) {
  const random = new Random(seed), fresh = new Weights(device, random);
  make(fresh);
  const tensors = fresh.tensors();
  for (const { data } of tensors.values()) {
    data.forEach((x, i) => data[i] = x + amount * random.normal());
  }
  return make(new Weights(device, tensors));
}

const nudged = (point, i, by) => point.map((x, j) => j === i ? x + by : x);
const slopesOf = (f, point, step) =>
  [...point].map((_, i) => (f(nudged(point, i, step)) - f(nudged(point, i, -step))) / (2 * step));

const standard = (size) => (points) => ({
  energies: new Float64Array(points.length / size).map((_, row) =>
    -noiseLogDensity({ size }, points, row) - 3
  ),
  gradients: points.slice(),
});
const policyOn = (weights) =>
  new Policy(
    weights,
    { ...SHAPE, langevin: true, learnedVariance: true },
    3,
    (points) => standard(3)(points.map((x) => x - 0.3)),
  );

Deno.test("with no drift, every path to a standard normal has the weight Z, in any steps", () => {
  const shape = { ...SHAPE, langevin: false, learnedVariance: true };
  const policy = new Policy(new Weights(device, new Random(1)), shape, 3, standard(3));
  for (const steps of [1, 2, 17]) {
    using layers = new Layers(policy.weights);
    const { logWeights } = policy.weigh(
      policy.walk(layers, { count: 5, steps, random: new Random(2) }),
    );
    assertClose([...logWeights], Array(5).fill(3), 1e-9);
  }
});

Deno.test("with any drift and exploration the mean weight is Z, and the bridge gives 1 / Z", () => {
  const policy = disturbed(policyOn, 0.04), random = new Random(3), count = 8000;
  using layers = new Layers(policy.weights);
  const { logWeights } = policy.weigh(
    policy.walk(layers, { count, steps: 4, random, exploration: 0.2 }),
  );
  assert.ok(summarize(logWeights).essFraction < 0.8);
  assertClose(summarize(logWeights).logMean, 3, 0.015);
  const ends = drawNoise({ size: 3 }, count, random).map((x) => x + 0.3);
  const back = policy.weigh(policy.walk(layers, bridged(ends, 4, random))).logWeights;
  assertClose(summarize(back.map((x) => -x)).logMean, -3, 0.015);
});

Deno.test("a path's log density has the gradient of its differences, in every array of weights", () => {
  const policy = disturbed(policyOn, 0.1), { variables } = policy.weights, random = new Random(4);
  const paths = bridged(random.normals(12), 3, random), pulls = random.normals(4);
  const walked = (use) => {
    using layers = new Layers(policy.weights);
    return use(policy.walk(layers, paths));
  };
  for (const variable of variables.values()) variable.learns = true;
  walked(({ reverse }) => reverse(pulls));
  for (const [name, { value, bar }] of variables) {
    const values = device.view(value), start = values.slice(), slope = device.view(bar).slice();
    const norm = Math.hypot(...slope);
    const [ahead, behind] = [1e-2, -1e-2].map((by) => {
      values.set(start.map((x, i) => x + by * slope[i] / norm));
      return walked(({ logRatios }) => -sum(logRatios.map((x, row) => x * pulls[row])));
    });
    values.set(start);
    assert.ok(Math.abs((ahead - behind) / 2e-2 / norm - 1) < 0.01, name);
  }
});

Deno.test("tempering keeps the effective size asked for, and replay by rank favours the best", () => {
  const random = new Random(5), logWeights = random.normals(2000, 6);
  assertClose(summarize(temperedToKeep(logWeights, 0.2)).essFraction, 0.2, 0.005);
  const mild = logWeights.map((x) => x / 60);
  assert.deepEqual(temperedToKeep(mild, 0.2), mild);
  const buffer = new Buffer(1, 100), points = Float64Array.from(range(150));
  buffer.add({ points, energies: points.map((x) => x === 149 ? Infinity : x) });
  const picks = buffer.byRank(10_000, random).points,
    total = sum(range(100).map((rank) => 1 / (1 + rank)));
  assert.deepEqual([Math.min(...picks), Math.max(...picks)], [49, 148]);
  assert.ok(Math.abs(picks.filter((x) => x === 49).length - 10_000 / total) <= 1);
});

Deno.test("a teacher values what is undersampled twenty times as much, and else follows the tempered target", () => {
  assertClose(Math.exp(teacherEnergy(-30, 1) - teacherEnergy(30, 1)), 20, 1e-4);
  assertClose(teacherEnergy(0, 9) - teacherEnergy(0, 1), 4, 1e-12);
});

Deno.test("a value is invariant for particles, and its gradient is that of its differences", () => {
  for (const space of [{ size: 12, particles: 4 }, { size: 3 }]) {
    const network = disturbed((weights) => new ValueNetwork(weights, SHAPE, space), 0.1);
    const random = new Random(6), point = drawNoise(space, 1, random), moved = point.slice();
    const valueAt = (own) => network.values(own, 0.6)[0];
    scramble(space, moved, random);
    assertClose(valueAt(moved), valueAt(point), 1e-5);
    using layers = new Layers(network.weights);
    const { value, gradients } = network.run(layers, point, 0.6, true);
    layers.adjointOf(value).fill(1);
    layers.backward();
    assertClose([...gradients()], slopesOf(valueAt, point, 1e-3), 0.01);
  }
});

Deno.test("a mixture's quantile has the normal's mass below it, across gaps and far into the tails", () => {
  const anchors = [0, -50, Math.log(0.01), 1, 0, 0, -2, 3, Math.log(4)],
    mixture = new Mixture(anchors);
  const tail = (z) => z < 0 ? twoSidedTail(z) / 2 : 1 - twoSidedTail(z) / 2,
    total = 1 + Math.E + Math.exp(-2);
  mixture.set(new Float32Array(9), 0, 1);
  for (const z of range(57).map((k) => k / 4 - 7)) {
    const x = mixture.quantile(z), side = z > 0 ? -1 : 1;
    const mass = sum(
      [0, 3, 6].map((k) =>
        Math.exp(anchors[k]) / total * tail(side * (x - anchors[k + 1]) / Math.exp(anchors[k + 2]))
      ),
    );
    assertClose(mass / tail(side * z), 1, 1e-5);
  }
});

Deno.test("the autoregressive flow is triangular, and one pass gives the density of its Jacobian", () => {
  const components = [4, 2, 5, 3], anchors = new Random(7).normals(42, 0.5);
  const flow = disturbed(
    (weights) => new Autoregression(weights, { ...SHAPE, components }, anchors),
    0.1,
  );
  const noise = new Random(8).normals(16), { points, logDensities } = flow.fromNoise(noise);
  const gradients = new Float64Array(16);
  assertClose([...flow.logDensities(points, gradients)], [...logDensities], 1e-5);
  const jacobian = range(4).map((i) =>
    slopesOf((own) => flow.fromNoise(own).points[i], noise, 1e-3)
  );
  range(4).forEach((i) => assert.ok(jacobian[i].every((slope, j) => j > i === (slope === 0))));
  const logVolume = sum(range(4).map((i) => Math.log(jacobian[i][i])));
  assertClose(logDensities[0], noiseLogDensity({ size: 4 }, noise, 0) - logVolume, 1e-3);
  assertClose([...gradients], slopesOf((own) => sum(flow.logDensities(own)), points, 1e-3), 5e-3);
});

for (const [particles, axes, neighbours, depth] of [[4, 2, 3, 2], [13, 3, 3, 3], [55, 3, 7, 2]]) {
  Deno.test(`HollowFlow's divergence is the Jacobian's trace for ${particles} particles, and its field is equivariant`, () => {
    const space = { size: particles * axes, particles }, shape = { width: 8, depth, neighbours };
    const field = disturbed((weights) => new HollowField(weights, shape, space), 0.1);
    const point = drawNoise(space, 1, new Random(9)),
      { velocities, divergences } = field.flow(point, 0.4);
    assert.ok(Math.abs(divergences[0] / fullTrace(field, point, 0.4) - 1) < 1e-5);
    if (particles < 55) {
      const diagonal = [...point].map((_, i) =>
        sum(
          [1, -1].map((side) =>
            side * field.flow(nudged(point, i, side * 2e-4), 0.4).velocities[i]
          ),
        ) / 4e-4
      );
      assertClose(divergences[0], sum(diagonal), 0.01);
    }
    const [moved, due] = [point, velocities].map((
      own,
    ) => (scramble(space, own = own.slice(), new Random(10)), own));
    assertClose([...field.flow(moved.map((x) => x + 3), 0.4).velocities], [...due], 1e-4);
  });
}

Deno.test("a whitened frame inverts, and carries the gradient and the volume", () => {
  const frame = {
    origin: Float64Array.of(1, -2),
    scales: Float64Array.of(3, 5),
    factor: Float64Array.of(0.9, 0, 0.7, 0.2),
  };
  const point = Float64Array.of(0.3, -0.8),
    { evaluate, logVolume } = seenFrom(frame, target("gmm25"));
  assertClose([...toFrame(frame, fromFrame(frame, point))], [...point], 1e-12);
  assertClose(logVolume, Math.log(15 * 0.18), 1e-12);
  assertClose(
    [...evaluate(point).gradients],
    slopesOf((own) => evaluate(own).energies[0], point, 1e-6),
    1e-6,
  );
});
