/** Accuracy and calibration on fresh problems, and what a reply says about them. */
import assert from "node:assert/strict";
import { TestSet } from "../../src/choice/accuracy.ts";
import { STANDARD_DESIGNS } from "../../src/choice/designs.ts";
import { planDraws } from "../../src/choice/draws.ts";
import { ChoiceKernel } from "../../src/choice/kernel.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { Random } from "../../src/numeric/random.ts";
import { logLikelihood, probabilities, services, warningCodes } from "../support/app.ts";
import { assertClose, identity, matrix, range, rootMeanSquare } from "../support/numbers.ts";
import { randomBody } from "../support/problems.ts";

const BOUNDS = {
  5: { emulator: 4e-4, ep: 5e-3, ghk: 1e-3 },
  10: { emulator: 6e-4, ep: 4e-3, ghk: 1e-3 },
  20: { emulator: 2e-3, ep: 1e-2, ghk: 3e-3 },
};

for (const [K, bounds] of Object.entries(BOUNDS)) {
  Deno.test(`at K = ${K}, every method is within its bound and knows its own error`, async () => {
    const kernel = new ChoiceKernel(kernelModule("choice"));
    const set = new TestSet(
      kernel,
      Object.values(STANDARD_DESIGNS),
      +K,
      800 / K,
      16384,
      new Random(1234, +K),
    );
    const { weights } = await services.choice.emulator();
    for (
      const solver of [{ method: "emulator", weights }, { method: "ep" }, {
        method: "ghk",
        draws: planDraws(4096, 0),
      }]
    ) {
      const { error, coverage, overestimate } = set.measure(solver),
        label = `${solver.method}: ${[error, coverage, overestimate]}`;
      assert.ok(error < bounds[solver.method] && coverage >= 0.9 && overestimate < 10, label);
    }
  });
}

Deno.test("auto goes by the largest choice set, and solves small ones exactly", async () => {
  for (
    const [K, method] of [
      [2, "exact"],
      [4, "exact"],
      [5, "emulator"],
      [50, "emulator"],
      [100, "emulator"],
    ]
  ) {
    assert.equal((await logLikelihood(randomBody(1, K, 1))).method, method);
  }
  const body = {
    ...randomBody(2, 6, 1),
    chosen: [0, 0],
    available: [[1, 1, 1, 1, 0, 0], [1, 0, 0, 1, 0, 1]],
  };
  const small = await logLikelihood(body);
  const mixed = await logLikelihood({ ...body, available: [body.available[0], Array(6).fill(1)] });
  assert.deepEqual([small.method, mixed.method], ["exact", "emulator"]);
  assert.equal(mixed.contributions[0], small.contributions[0]);
});

Deno.test("GHK's error falls with its draws, and its seed changes only the noise", async () => {
  const body = randomBody(20, 4, 2), { contributions: truth } = await logLikelihood(body);
  const error = async (draws, seed) => {
    const reply = await logLikelihood({ ...body, method: "ghk", draws, seed });
    assert.ok(reply.draws >= draws && reply.draws <= 1.25 * draws && reply.seed === seed);
    return rootMeanSquare(reply.contributions.map((value, i) => value - truth[i]));
  };
  const [few, other, many] = [
    await error(250, 1),
    await error(250, 2 ** 40 + 1),
    await error(50000, 1),
  ];
  assert.ok(
    few !== other && few < 2e-3 && other < 2e-3 && many < few / 30,
    `${[few, other, many]}`,
  );
});

Deno.test("errorDetail gives the estimates that errorEstimate sums up", async () => {
  const { chosen, ...body } = { ...randomBody(4, 6, 3), errorDetail: true };
  const likelihood = await logLikelihood({ ...body, chosen }), reply = await probabilities(body);
  assertClose(rootMeanSquare(likelihood.errorEstimates) / likelihood.errorEstimate, 1, 1e-12);
  const weighted = reply.errorEstimates.flat().map((error, i) =>
    error * Math.sqrt(6 * reply.probabilities.flat()[i])
  );
  assertClose(rootMeanSquare(weighted) / reply.errorEstimate, 1, 1e-12);
});

Deno.test("the emulator warns outside its trained range, naming the row", async () => {
  const warned = async (body) => {
    const { warnings } = await logLikelihood({
      ...body,
      chosen: body.utilities.map(() => 0),
      method: "emulator",
    });
    return warnings.find(({ code }) => code === "outside_trained_range")?.message ?? "none";
  };
  const ordinary = [0, 1, 2, 3, 4],
    twins = matrix(5, (i, j) => i === j ? 1 : i + j === 7 ? 0.9999 : 0);
  assert.equal(await warned({ utilities: [ordinary], covariance: identity(5) }), "none");
  assert.match(
    await warned({ utilities: [ordinary, ordinary, [0, 50, 0, 0, 0]], covariance: identity(5) }),
    /Row 2/,
  );
  assert.match(
    await warned({ utilities: [ordinary, ordinary], covariance: [identity(5), twins] }),
    /Row 1/,
  );
  assert.match(await warned(randomBody(1, 51, 4)), /up to 50 alternatives/);
});

Deno.test("a row with a large estimated error is named", async () => {
  const tight = matrix(30, (i, j) => i === j ? 1 : i % 2 === j % 2 ? 0.999 : 0);
  const body = {
    utilities: [range(30), Array(30).fill(0)],
    covariance: tight,
    chosen: [29, 0],
    method: "ep",
  };
  const reply = await logLikelihood(body);
  assert.deepEqual(warningCodes(reply), ["low_accuracy"]);
  assert.match(reply.warnings[0].message, /row 1/);
});

Deno.test("rows count towards errorEstimate by their weights", async () => {
  const body = { ...randomBody(3, 6, 6), errorDetail: true },
    reply = await logLikelihood({ ...body, weights: [0, 5, 0] });
  assertClose(reply.errorEstimate / reply.errorEstimates[1], 1, 1e-12);
});

Deno.test("constraints that make EP cycle are still right by GHK and by exact, at any scale", async () => {
  const tight = (loadings, own, scale = 1) =>
    matrix(loadings.length, (i, j) => scale * (loadings[i] * loadings[j] + (i === j ? own : 0)));
  const utilities = [-1, -1, 0, -1, 1, 0], loadings = [0, 0, 0, -1.5, -0.5, 1];
  const body = {
    utilities: [utilities],
    covariance: tight(loadings, 1e-4),
    chosen: [0],
    method: "ghk",
  };
  const truth = await logLikelihood({ ...body, reorder: true });
  assertClose((await logLikelihood(body)).logLikelihood, truth.logLikelihood, 1e-5);
  assert.ok(
    warningCodes(await logLikelihood({ ...body, method: "auto" })).includes("low_accuracy"),
  );
  const extreme = {
    utilities: [utilities.map((x) => 1e25 * x)],
    covariance: tight(loadings, 1e-8, 1e-90),
    draws: 128,
  };
  assert.ok((await logLikelihood({ ...body, ...extreme })).errorEstimate > 0);
  // The factor cannot help against both rivals 1 and 3, whose mean is 20 ahead with variance 1.5e-6.
  const deep = await logLikelihood({
    utilities: [[-9, 4, -10, 18]],
    covariance: tight([1, 1.5, -1.5, 0.5], 1e-6),
    chosen: [0],
  });
  assertClose(deep.logLikelihood, -400 / 3e-6, 1e-5);
});

Deno.test("a field that the method does not use gets a warning", async () => {
  const body = randomBody(1, 3, 5);
  assert.match(
    (await logLikelihood({ ...body, draws: 100 })).warnings[0].message,
    /`draws`.*"ghk"/,
  );
  assert.deepEqual(warningCodes(await probabilities(body)), ["unused_field"]);
});
