import assert from "node:assert/strict";
import { Random } from "../../src/numeric/random.ts";
import {
  accepted,
  assertRefused,
  logLikelihood,
  post,
  probabilities,
  warningCodes,
} from "../support/app.ts";
import { assertClose, range } from "../support/numbers.ts";
import { randomBody } from "../support/problems.ts";
import { hasR, run } from "../support/processes.ts";

const PATH = "/v1/evaluate/choice", evaluate = (body) => accepted(PATH, body);

Deno.test("mvtnorm's probabilities pass, to its own precision", {
  ignore: !await hasR("mvtnorm", "jsonlite"),
}, async () => {
  const { utilities, covariance, chosen } = randomBody(8, 6, 1);
  const script = [
    'x <- jsonlite::fromJSON(file("stdin")); set.seed(1)',
    "one <- function(i) { D <- diag(6); D[, x$chosen[i] + 1] <- -1; D <- D[-(x$chosen[i] + 1), ]",
    "mvtnorm::pmvnorm(upper = -drop(D %*% x$utilities[i, ]), sigma = D %*% x$covariance %*% t(D), abseps = 1e-7, maxpts = 1e5) }",
    "cat(jsonlite::toJSON(sapply(1:8, one), digits = NA))",
  ].join("; ");
  const { stdout, stderr } = await run("Rscript", ["-e", script], {
    input: JSON.stringify({ utilities, covariance, chosen }),
  });
  assert.ok(stdout, stderr);
  const reply = await evaluate({
    utilities,
    covariance,
    chosen,
    probabilities: JSON.parse(stdout),
    tolerance: 2e-3,
  });
  assert.deepEqual([reply.passed, reply.method], [true, "ghk"]);
});

Deno.test("a wrong probability fails, and leads the worst cases", async () => {
  const { utilities, covariance } = randomBody(30, 4, 2),
    truth = (await probabilities({ utilities, covariance })).probabilities;
  assert.equal(
    (await evaluate({ utilities, covariance, probabilities: truth, tolerance: 1e-9 })).passed,
    true,
  );
  const j = truth[17].indexOf(Math.max(...truth[17])),
    wrong = (factor) => truth.with(17, truth[17].with(j, factor * truth[17][j]));
  const { passed, metrics, worst } = await evaluate({
    utilities,
    covariance,
    probabilities: wrong(0.8),
  });
  assert.deepEqual([passed, worst[0].at], [false, [17, j]]);
  assertClose(
    metrics.logProbabilityError.value,
    -Math.log(0.8) * Math.sqrt(truth[17][j] / 30),
    1e-9,
  );
  assertClose(metrics.largestProbabilityError.value, 0.2 * truth[17][j], 1e-9);
  for (const factor of [0, -1]) {
    assert.equal(
      (await evaluate({ utilities, covariance, probabilities: wrong(factor) })).passed,
      false,
    );
  }
});

Deno.test("gradients are checked in each of their shapes", async () => {
  const body = randomBody(12, 4, 3),
    { chosen: _, ...problem } = body,
    { gradient } = await logLikelihood(body);
  const lower = gradient.covariance.map((row, i) =>
    row.map((x, j) => j < i ? 2 * x : j === i ? x : 0)
  );
  const claims = [
    { ...body, utilitiesGradient: gradient.utilities, covarianceGradient: lower },
    {
      ...body,
      covarianceGradient:
        (await logLikelihood({ ...body, rowGradients: true })).gradient.covariance,
    },
    {
      ...problem,
      utilitiesGradient: (await probabilities({ ...problem, gradient: true })).gradient.utilities,
    },
  ];
  for (const claim of claims) {
    assert.equal((await evaluate({ ...claim, gradientTolerance: 1e-9 })).passed, true);
  }
  const scaled = await evaluate({
    ...body,
    utilitiesGradient: gradient.utilities.map((row) => row.map((x) => 1.1 * x)),
  });
  assert.equal(scaled.passed, false);
  assertClose(scaled.metrics.utilitiesGradientError.value, 0.1, 1e-9);
});

Deno.test("an unavailable alternative's zero is no error", async () => {
  const problem = {
    utilities: [[0, 1, 2]],
    covariance: randomBody(1, 3, 1).covariance,
    available: [[true, false, true]],
  };
  const { logProbabilities } = await probabilities(problem);
  assert.equal((await evaluate({ ...problem, logProbabilities, tolerance: 1e-9 })).passed, true);
});

Deno.test("scores have their definitions, and a weight is a count", async () => {
  const rows = [[0.7, 0.2, 0.1], [0.25, 0.5, 0.25], [0.4, 0.4, 0.2]];
  const { metrics } = await evaluate({ probabilities: rows, chosen: [1, 3, 2], indexBase: 1 });
  const values = ({ logLoss, brier, accuracy, calibrationError }) =>
    [logLoss, brier, accuracy, calibrationError].map(({ value }) => value);
  const calibration = (0.1 + Math.abs(1 - 0.9) + Math.abs(1 - 0.8) + 0.5 + 0.3) / 6;
  assertClose(values(metrics), [
    -Math.log(0.7 * 0.25 * 0.4) / 3,
    (0.14 + 0.875 + 0.56) / 3,
    0.5,
    calibration,
  ], 1e-12);
  const weighted = await evaluate({ probabilities: rows, chosen: [0, 2, 1], weights: [2, 1, 0] });
  const repeated = await evaluate({
    probabilities: [rows[0], rows[0], rows[1]],
    chosen: [0, 0, 2],
  });
  assertClose(values(weighted.metrics), values(repeated.metrics), 1e-12);
});

Deno.test("calibrated predictions pass, and overconfident or impossible ones fail", async () => {
  const random = new Random(1), scaled = (row) => row.map((x) => x / row.reduce((a, b) => a + b));
  const truth = range(4000).map(() => scaled([...random.normals(4)].map(Math.exp))),
    chosen = truth.map((row) => random.categorical(row));
  const right = await evaluate({ probabilities: truth, chosen });
  assert.equal(right.passed, true);
  assertClose(
    right.calibration.slice(0, 5).map(({ observed }) => observed),
    right.calibration.slice(0, 5).map(({ predicted }) => predicted),
    0.04,
  );
  assert.equal(
    (await evaluate({
      probabilities: truth.map((row) => scaled(row.map((p) => p ** 1.3))),
      chosen,
    })).passed,
    false,
  );
  const impossible = await evaluate({
    probabilities: truth.with(5, range(4).map((j) => +(j !== chosen[5]) / 3)),
    chosen,
  });
  assert.deepEqual(
    [impossible.passed, impossible.metrics.logLoss.value, warningCodes(impossible)],
    [false, null, ["impossible_choice"]],
  );
});

Deno.test("requests that do not say what to check are refused", async () => {
  const { utilities, covariance } = randomBody(2, 3, 1), send = (body) => post(PATH, body);
  await assertRefused(send({}), 422, /`probabilities` and `chosen`/);
  await assertRefused(send({ utilities, covariance }), 422, /nothing to check/);
  await assertRefused(
    send({ utilities, covariance, probabilities: [0.5, 0.5] }),
    422,
    /must be 2 x 3/,
  );
  await assertRefused(send({ probabilities: [[0.5, 0.4]], chosen: [0] }), 422, /row 0 sum to 0.9/);
  await assertRefused(
    send({ probabilities: [[1.5, -0.5]], chosen: [0] }),
    422,
    /\[0\]\[0\] is 1.5/,
  );
  await assertRefused(send({ probabilities: [[0.5, 0.5]], chosen: [2] }), 422, /indexBase/);
});

Deno.test("a rare alternative counts if it is given a large probability, or was chosen", async () => {
  const covariance = [[1, 0], [0, 1]],
    rare = { utilities: [[0, 12]], covariance, probabilities: [[0, 1]] };
  const verdicts = [rare, { ...rare, chosen: [0] }, { ...rare, probabilities: [[1, 1]] }].map(
    evaluate,
  );
  assert.deepEqual((await Promise.all(verdicts)).map(({ passed }) => passed), [true, false, false]);
});
