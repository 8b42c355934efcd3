import assert from "node:assert/strict";
import fc from "fast-check";
import { Random } from "../../src/numeric/random.ts";
import { systematicResample } from "../../src/sampling/weights/resample.ts";
import { accepted, assertRefused, post, warningCodes } from "../support/app.ts";
import { assertClose, range, sum } from "../support/numbers.ts";
import { hasR, run } from "../support/processes.ts";
import { WEIGHTS } from "./support.ts";

const evaluate = (logWeights, rest) => accepted(WEIGHTS, { logWeights, ...rest });
const normal = (count, deviation, seed = 1) => [...new Random(seed).normals(count, deviation)];

function pareto(count, k) {
  const random = new Random(count);
  return range(count).map(() => -k * Math.log(random.uniform()));
}

Deno.test("log-normal weights have their closed-form diagnostics", async () => {
  const reply = await evaluate(normal(100_000, 0.8));
  assertClose([reply.logZ, reply.elbo, reply.essFraction], [0.32, 0, Math.exp(-0.64)], 0.012);
  assertClose(1e3 * reply.logZStandardError, 1e3 * Math.sqrt(Math.expm1(0.64) / 1e5), 0.03);
  assertClose(1e3 * reply.elboStandardError, 800 / Math.sqrt(1e5), 0.01);
  assert.deepEqual([reply.reliable, reply.warnings], [true, []]);
});

Deno.test("Pareto k and the smoothed weights are those of R's loo", {
  ignore: !await hasR("loo", "jsonlite"),
}, async () => {
  const cases = [
    normal(30, 1),
    normal(400, 0.1),
    normal(20_000, 3),
    ...[0.2, 0.7, 1.5].map((k) => pareto(5000, k)),
  ];
  cases.push(
    normal(3000, 1).map((x) => -x * x),
    pareto(2000, 0.5).map((x, i) => i % 7 ? x + 1000 : -1e5),
  );
  const script = `fits <- lapply(jsonlite::fromJSON(file("stdin")), function(x) {
    fit <- suppressWarnings(loo::psis(x, r_eff = 1))
    smoothed <- as.vector(weights(fit))
    list(k = fit$diagnostics$pareto_k, smoothed = smoothed - smoothed[which.min(abs(x - median(x)))] + x[which.min(abs(x - median(x)))])
  }); cat(jsonlite::toJSON(fits, digits = NA))`;
  const { stdout, stderr } = await run("Rscript", [
    "-e",
    script.replaceAll("\n", ";").replace("{;", "{"),
  ], { input: JSON.stringify(cases) });
  assert.ok(stdout, stderr);
  for (const [i, { k, smoothed }] of JSON.parse(stdout).entries()) {
    const reply = await evaluate(cases[i], { smooth: true });
    assertClose(reply.paretoK, k, 1e-8, `k of case ${i}`);
    assertClose(reply.smoothedLogWeights, smoothed, 1e-8, `case ${i}`);
  }
});

Deno.test("shifting the log weights, however far, moves only log Z and the ELBO", async () => {
  const logWeights = normal(500, 1), plain = await evaluate(logWeights);
  for (const shift of [-1000, 1000, 1e6]) {
    const reply = await evaluate(logWeights.map((x) => x + shift));
    for (const name of ["logZ", "elbo"]) assertClose(reply[name] - shift, plain[name], 1e-8);
    for (const name of ["ess", "paretoK", "logZStandardError", "elboStandardError"]) {
      assertClose(reply[name], plain[name], 1e-7);
    }
  }
});

Deno.test("weights of zero count as draws, however they are written", async () => {
  const rest = Array(97).fill(2).join();
  const reply = await (await post(WEIGHTS, `{"logWeights": [null, -Infinity, "-Inf", ${rest}]}`))
    .json();
  assertClose([reply.essFraction, reply.logZ, reply.elbo], [
    0.97,
    2 + Math.log(0.97),
    2 + Math.log(0.97),
  ], 1e-12);
  assert.equal(reply.reliable, true);
});

Deno.test("equal weights are reliable, and heavy tails or a few large weights are not", async () => {
  const equal = await evaluate(Array(100).fill(-3));
  assert.deepEqual([equal.essFraction, equal.logZStandardError, equal.paretoK, equal.reliable], [
    1,
    0,
    null,
    true,
  ]);
  const heavy = await evaluate(pareto(10_000, 0.8));
  assert.deepEqual([heavy.reliable, warningCodes(heavy)], [false, ["heavy_tail"]]);
  for (const logWeights of [[0], [0, 1], [50, ...normal(1000, 1)]]) {
    assert.deepEqual(warningCodes(await evaluate(logWeights)), ["few_effective_draws"]);
  }
});

Deno.test("weights that mean nothing are refused", async () => {
  const send = (text) => post(WEIGHTS, `{"logWeights": ${text}}`);
  await assertRefused(send("[]"), 422, /a number for each draw/);
  await assertRefused(send("[[1, 2], [3, 4]]"), 422, /2 x 2/);
  await assertRefused(send("[null, null]"), 422, /Every weight/);
  await assertRefused(send("[0, NaN]"), 422, /logWeights\[1\]/);
  await assertRefused(send("[0, 1, 1e999]"), 422, /logWeights\[2\] is Infinity/);
});

Deno.test("systematic resampling gives each draw the floor or ceiling of its due", () => {
  const weights = fc.array(fc.integer({ min: 0, max: 50 }), { minLength: 1 }).filter(sum);
  fc.assert(
    fc.property(weights, fc.integer({ min: 1, max: 300 }), (weights, count) => {
      const picks = systematicResample(
        Float64Array.from(weights, Math.log),
        count,
        new Random(count),
      );
      return weights.every((weight, i) =>
        Math.abs(picks.filter((pick) => pick === i).length - count * weight / sum(weights)) <
          (weight ? 1 + 1e-9 : 0.5)
      );
    }),
    { seed: 1 },
  );
});
