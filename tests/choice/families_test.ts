/** t and Gumbel errors, against closed forms and plain simulation. */
import assert from "node:assert/strict";
import { ChoiceSimulator } from "../../bench/choice_simulator.ts";
import { createApp } from "../../routes/app.ts";
import { TestSet } from "../../src/choice/accuracy.ts";
import { STANDARD_DESIGNS, wideDesign } from "../../src/choice/designs.ts";
import { ChoiceKernel } from "../../src/choice/kernel.ts";
import { scaleRule } from "../../src/choice/scale_rule.ts";
import { readBinaryRecord } from "../../src/formats/binary_record.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { denoServices } from "../../src/hosts/deno/services.ts";
import { Random } from "../../src/numeric/random.ts";
import { assertRefused, LOG_LIKELIHOOD, logLikelihood, post } from "../support/app.ts";
import { PROBABILITIES, probabilities, services, warningCodes } from "../support/app.ts";
import { BINARY, encode } from "../support/binary.ts";
import { assertClose, dot, identity, matrix, moved, range } from "../support/numbers.ts";
import { rootMeanSquare, rowError, sum } from "../support/numbers.ts";
import { randomBody, randomDirection } from "../support/problems.ts";

const GUMBEL = { family: "gumbel" }, student = (df) => ({ family: "t", df });

/** The log-likelihood route's answer for every alternative of one row. */
function eachChosen(utilities, covariance, options) {
  const K = utilities.length;
  return logLikelihood({
    utilities: Array(K).fill(utilities),
    covariance,
    chosen: range(K),
    ...options,
  });
}

function logit(utilities) {
  const top = Math.max(...utilities);
  return utilities.map((v) => v - top - Math.log(sum(utilities.map((w) => Math.exp(w - top)))));
}

for (const errors of [student(1), student(4), GUMBEL]) {
  Deno.test(`${JSON.stringify(errors)} matches simulation on both routes, on every standard design`, async () => {
    for (const [K, bound] of [[3, 5e-3], [5, 6e-3], [10, 8e-3]]) {
      const simulation = new ChoiceSimulator(errors, K, 5e5, new Random(1, K));
      for (const [name, design] of Object.entries(STANDARD_DESIGNS)) {
        const { utilities, covariance } = randomBody(1, K, 2, { design });
        const shares = simulation.shares(utilities[0], covariance);
        for (
          const options of [{ errors }, { errors, method: "ghk", draws: 16384, reorder: true }]
        ) {
          const all = await probabilities({ utilities, covariance, ...options });
          const each = await eachChosen(utilities[0], covariance, options);
          for (const logs of [all.logProbabilities[0], each.contributions]) {
            const error = rowError(logs, shares);
            assert.ok(error < bound, `${name}, K = ${K}, ${all.method}: ${error}`);
          }
        }
      }
    }
  });
}

Deno.test("the emulator knows its own error with t and Gumbel errors", async () => {
  const kernel = new ChoiceKernel(kernelModule("choice")),
    designs = Object.values(STANDARD_DESIGNS);
  const mixture = (method, df) => ({
    family: "t",
    rule: scaleRule(method, df),
    exactRule: scaleRule("exact", df),
  });
  const cases = [
    [4, 4096, mixture("emulator", 1), 1e-3],
    [4, 4096, mixture("emulator", 5), 1e-3],
    [4, 32768, GUMBEL, 3e-3],
  ];
  for (const [K, draws, errors, bound] of cases) {
    const { weights } = await services.choice.emulator(undefined, errors.family);
    const set = new TestSet(kernel, designs, K, 60, draws, new Random(3), errors);
    const { error, coverage, overestimate } = set.measure({ method: "emulator", weights });
    assert.ok(
      error < bound && coverage >= 0.9 && overestimate < 10,
      `${[error, coverage, overestimate]}`,
    );
  }
});

Deno.test("two alternatives give the t's own distribution function, far into its tails", async () => {
  const closedForms = [
    [1, (z) => Math.atan2(1, -z) / Math.PI],
    [
      2,
      (z) =>
        z < 0 ? 1 / (2 + z * z - z * Math.sqrt(2 + z * z)) : 0.5 + z / Math.sqrt(8 + 4 * z * z),
    ],
  ];
  const gaps = [-1e25, -1e7, -300, -4, -0.5, 0, 1, 3];
  for (const [df, distribution] of closedForms) {
    const { contributions } = await logLikelihood({
      utilities: gaps.map((z) => [z, 0]),
      covariance: [[1, 0], [0, 0]],
      chosen: gaps.map(() => 0),
      errors: student(df),
    });
    assertClose(contributions, gaps.map((z) => Math.log(distribution(z))), 1e-8, `df = ${df}`);
  }
});

Deno.test("the t tends to the probit", async () => {
  for (const K of [3, 8]) {
    const body = randomBody(5, K, 4), probit = await logLikelihood(body);
    for (const df of [1e3, 1e7, 1e300]) {
      const { contributions, gradient } = await logLikelihood({ ...body, errors: student(df) });
      assertClose(contributions, probit.contributions, 10 / df + 1e-9, `df = ${df}`);
      assertClose(gradient.covariance, probit.gradient.covariance, 100 / df + 1e-8, `df = ${df}`);
    }
  }
});

Deno.test("far behind, the log probability is polynomial for the t and linear for the Gumbel", async () => {
  const { utilities: [row], covariance } = randomBody(1, 6, 5), scales = [1e4, 1e5, 1e20];
  const at = async (errors) =>
    (await logLikelihood({
      utilities: scales.map((scale) => row.map((v) => scale * v)),
      covariance,
      chosen: scales.map(() => row.indexOf(Math.min(...row))),
      errors,
    })).contributions;
  const powers = (await at(student(3))).map((value, i) => value + 3 * Math.log(scales[i]));
  assertClose(powers, scales.map(() => powers[0]), 1e-6);
  const slopes = (await at(GUMBEL)).map((value, i) => value / scales[i]);
  assertClose(slopes, scales.map(() => slopes[0]), 1e-2);
  assert.ok(slopes[0] < -0.1);
});

Deno.test("exchangeable Gumbel errors give the logit, over the available alternatives", async () => {
  for (const K of [2, 3, 10, 49]) {
    for (const [spread, scale, common] of [[1, 1, 0], [30, 3, 5], [1e6, 0.01, 0]]) {
      const utilities = [...new Random(6, K).normals(K, spread)];
      const covariance = matrix(K, (i, j) => scale ** 2 * (i === j) + common);
      const truth = logit(utilities.map((v) => v / scale));
      const reply = await eachChosen(utilities, covariance, { errors: GUMBEL });
      assertClose(reply.contributions, truth, 1e-10, `K = ${K}`);
      const slopes = matrix(K, (j, k) => ((j === k) - Math.exp(truth[k])) / scale);
      assertClose(reply.gradient.utilities, slopes, 1e-7, `K = ${K}`);
      if (spread === 1) assert.ok(reply.errorEstimate < 1e-10);
    }
  }
  const { logProbabilities: [logs] } = await probabilities({
    utilities: [[1, 9, -1, 0.5]],
    covariance: matrix(4, (i, j) => i === 1 || j === 1 ? 0.5 : +(i === j)),
    available: [[1, 0, 1, 1]],
    errors: GUMBEL,
  });
  assertClose(logs.toSpliced(1, 1), logit([1, -1, 0.5]), 1e-11);
});

Deno.test("GHK finds the logit by simulation, for unlikely choices too", async () => {
  const utilities = [0, 1, -2, -7, -15];
  const { contributions, errorEstimate } = await eachChosen(utilities, identity(5), {
    errors: GUMBEL,
    method: "ghk",
    draws: 65536,
    reorder: true,
  });
  const error = rootMeanSquare(moved(contributions, -1, logit(utilities)));
  assert.ok(error > 1e-6 && error < 2e-3 && error < 3 * errorEstimate, `${error}`);
});

Deno.test("Gumbel gradients hold at the identity, near it, and far behind", async () => {
  for (const [distance, spread] of [[0, 1], [0.1, 1], [0.1, 40], [2, 40]]) {
    const body = { ...randomBody(4, 5, 7), chosen: range(4), errors: GUMBEL }, h = 1e-5;
    body.covariance = moved(identity(5), distance, body.covariance);
    body.utilities = body.utilities.map((row) => row.map((v) => spread * v));
    const { gradient } = await logLikelihood(body), direction = randomDirection(body, 8);
    for (const name of ["utilities", "covariance"]) {
      const at = async (step) =>
        (await logLikelihood({ ...body, [name]: moved(body[name], step, direction[name]) }))
          .logLikelihood;
      const slope = (await at(h) - await at(-h)) / (2 * h);
      assertClose(
        dot(gradient[name], direction[name]),
        slope,
        2e-6,
        `${name}, ${distance}, ${spread}`,
      );
    }
  }
});

Deno.test("rows that share a covariance but not a choice set each get their own root", async () => {
  const available = [[1, 1, 1, 1, 0], [1, 1, 1, 1, 0], [0, 1, 1, 1, 1], [1, 1, 0, 1, 1], [
    1,
    1,
    1,
    1,
    0,
  ]];
  const body = { ...randomBody(5, 5, 9), available, chosen: [1, 3, 3, 1, 0], errors: GUMBEL };
  const separate = await logLikelihood({ ...body, covariance: Array(5).fill(body.covariance) });
  assert.deepEqual(await logLikelihood({ ...body, rowGradients: true }), separate);
});

Deno.test("a large binary request gives the same bytes on the pool as on one thread", async () => {
  using pooled = denoServices({ threads: 2 });
  const app = createApp(pooled);
  for (const errors of [student(3), GUMBEL]) {
    const body = { ...randomBody(900, 6, 12), errors }, bytes = encode(body);
    const [there, here] = await Promise.all(
      [app, undefined].map(async (target) =>
        (await post(LOG_LIKELIHOOD, bytes, BINARY, target)).bytes()
      ),
    );
    assert.deepEqual(there, here);
    assert.equal(
      Number(readBinaryRecord(there).logLikelihood),
      (await logLikelihood(body)).logLikelihood,
    );
  }
});

Deno.test("on unlikely choices, the Gumbel emulator stays close to GHK", async () => {
  const body = {
    ...randomBody(150, 6, 13, { perRow: true, design: wideDesign }),
    errors: GUMBEL,
    gradient: false,
  };
  body.chosen = body.utilities.map((row) => row.indexOf(Math.min(...row)));
  body.utilities = body.utilities.map((row) => row.map((v) => 4 * v));
  const { contributions } = await logLikelihood(body);
  const truth = await logLikelihood({ ...body, method: "ghk", draws: 1024, reorder: true });
  const deep = range(150).filter((i) =>
    truth.contributions[i] < -10 && truth.contributions[i] > -60
  );
  assert.ok(deep.length > 30);
  assertClose(deep.map((i) => contributions[i]), deep.map((i) => truth.contributions[i]), 0.03);
});

Deno.test("a reply warns outside the trained range, and of a df that is not used", async () => {
  const codes = async (body, errors) => warningCodes(await logLikelihood({ ...body, errors }));
  const body = randomBody(1, 5, 10),
    far = { ...body, utilities: [[-100, 0, 0, 0, 0]], chosen: [0] };
  for (const errors of [student(1), GUMBEL]) assert.deepEqual(await codes(body, errors), []);
  assert.deepEqual(await codes(far, student(3)), []);
  assert.deepEqual(await codes(body, { ...GUMBEL, df: 3 }), ["unused_field"]);
  const outside = [[body, student(0.5)], [far, student(1e6)], [far, GUMBEL], [
    randomBody(1, 21, 10),
    GUMBEL,
  ]];
  for (const [problem, errors] of outside) {
    assert.ok(
      (await codes(problem, errors)).includes("outside_trained_range"),
      JSON.stringify(errors),
    );
  }
});

Deno.test("what a family cannot do is refused, with the remedy", async () => {
  const refusals = [
    [5, { errors: { family: "t" } }, /`errors.df` is missing.*"df": 5/],
    [5, { errors: student(0.01) }, /`errors.df` is 0.01.*at least 0.5/],
    [3, { errors: GUMBEL, method: "exact" }, /"exact" cannot serve Gumbel.*"auto"/],
    [3, { errors: GUMBEL, method: "ep" }, /"ep" cannot serve Gumbel.*"ghk"/],
    [5, { errors: GUMBEL, model: "probit-emulator" }, /emulators here are: gumbel-emulator/],
    [5, { errors: student(3), model: "gumbel-emulator" }, /emulators here are: probit-emulator/],
  ];
  for (const [K, options, pattern] of refusals) {
    await assertRefused(post(PROBABILITIES, { ...randomBody(1, K, 11), ...options }), 422, pattern);
  }
  await assertRefused(
    post(PROBABILITIES, { ...randomBody(1, 50, 11), errors: GUMBEL }),
    422,
    /limit of 49/,
  );
  // Normal errors would be within the limit.
  const large = { ...randomBody(9000, 10, 11), method: "ghk", draws: 100000 };
  for (const errors of [student(3), GUMBEL]) {
    await assertRefused(post(LOG_LIKELIHOOD, { ...large, errors }), 422, /The work of/);
  }
});
