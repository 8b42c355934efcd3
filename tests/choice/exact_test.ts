import assert from "node:assert/strict";
import fc from "fast-check";
import { Random } from "../../src/numeric/random.ts";
import { logLikelihood, probabilities } from "../support/app.ts";
import { assertClose, identity, matrix, range } from "../support/numbers.ts";
import { hasR, run } from "../support/processes.ts";
import { randomBody } from "../support/problems.ts";
import { logOneFactor, logPhi } from "../support/quadrature.ts";
import { STANDARD_DESIGNS } from "../../src/choice/designs.ts";

/** log P(X < limits) for correlations R, as the probability of an outside option. */
function orthant(limits, R) {
  const covariance = matrix(R.length + 1, (i, j) => i && j ? R[i - 1][j - 1] : 0);
  return logLikelihood({
    utilities: [[0, ...limits.map((x) => -x)]],
    covariance,
    chosen: [0],
    method: "exact",
  });
}

Deno.test("two alternatives give the normal distribution function to the last digits", async () => {
  const gaps = range(400).map((i) => (i - 300) * 0.123);
  const { contributions } = await logLikelihood({
    utilities: gaps.map((gap) => [gap, 0]),
    covariance: [[1, 0], [0, 0]],
    chosen: gaps.map(() => 0),
  });
  assertClose(contributions.map((value, i) => value / logPhi(gaps[i])), gaps.map(() => 1), 5e-14);
});

Deno.test("orthants at the origin follow Sheppard's arcsine formulas", async () => {
  for (const r of [-1 + 1e-10, -0.999, -0.4, 0, 0.3, 0.93, 1 - 1e-10]) {
    const { logLikelihood } = await orthant([0, 0], [[1, r], [r, 1]]);
    assertClose(logLikelihood, Math.log(Math.acos(-r) / (2 * Math.PI)), 1e-10, `r = ${r}`);
  }
  for (
    const [a, b, c] of [[0.5, 0.5, 0.5], [-0.49999, -0.49999, -0.49999], [0.99999, -0.3, -0.3], [
      0.6,
      -0.79,
      0,
    ]]
  ) {
    const { logLikelihood } = await orthant([0, 0, 0], [[1, a, b], [a, 1, c], [b, c, 1]]);
    const angles = Math.asin(a) + Math.asin(b) + Math.asin(c);
    assertClose(logLikelihood, Math.log(1 / 8 + angles / (4 * Math.PI)), 1e-10, `r = ${[a, b, c]}`);
  }
});

Deno.test("far tails keep their relative accuracy, whatever the correlations' signs", async () => {
  const property = fc.asyncProperty(
    fc.constantFrom(2, 3),
    fc.nat(),
    fc.constantFrom(1, 4, 15),
    async (d, seed, spread) => {
      const random = new Random(seed), limits = [...random.normals(d, spread)];
      const loadings = range(d).map(() => random.uniform(-0.995, 0.995));
      const reply = await orthant(
        limits,
        matrix(d, (i, j) => i === j ? 1 : loadings[i] * loadings[j]),
      );
      const truth = logOneFactor(
        limits,
        loadings,
        loadings.map((x) => Math.sqrt(1 - x * x)),
        12 + 5 * spread,
      );
      assertClose(reply.logLikelihood, truth, 1e-10);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

Deno.test("the value and its slope are continuous on the way into the tail", async () => {
  const R = [[1, -0.3, 0.2], [-0.3, 1, -0.6], [0.2, -0.6, 1]],
    h = 0.002,
    gaps = range(3000).map((i) => i * h);
  const { contributions: f, gradient } = await logLikelihood({
    utilities: gaps.map((gap) => [-gap, 0, 0.3, -0.2]),
    covariance: matrix(4, (i, j) => i && j ? R[i - 1][j - 1] : 0),
    chosen: gaps.map(() => 0),
  });
  // Simpson's rule: the slopes must add up to the values.
  const slope = (i) => -gradient.utilities[i][0], steps = range(2998);
  const areas = steps.map((i) => h / 3 * (slope(i) + 4 * slope(i + 1) + slope(i + 2)));
  assert.ok(f.at(-1) < -50);
  assertClose(steps.map((i) => f[i + 2] - f[i]), areas, 1e-10);
});

Deno.test("a near-certain alternative's log probability keeps its digits", async () => {
  const { logProbabilities: [logs] } = await probabilities({
    utilities: [[15, 0, 0]],
    covariance: identity(3),
  });
  assertClose(logs[0] / (-2 * Math.exp(logs[1])), 1, 1e-12);
});

Deno.test(
  "probabilities agree with R's mvtnorm",
  { ignore: !await hasR("mvtnorm", "jsonlite") },
  async () => {
    const script = `body <- jsonlite::fromJSON(file("stdin")); K <- ncol(body$utilities)
    for (i in seq_len(nrow(body$utilities))) for (j in 1:K) {
      D <- diag(K)[-j, ]; D[, j] <- -1
      cat(sprintf("%.17g ", mvtnorm::pmvnorm(upper = c(-D %*% body$utilities[i, ]),
        sigma = D %*% body$covariance[i, , ] %*% t(D), algorithm = mvtnorm::TVPACK(1e-14))))
    }`;
    for (const K of [3, 4]) {
      const { chosen: _, ...body } = randomBody(100, K, 2, {
        perRow: true,
        design: STANDARD_DESIGNS.wishart,
      });
      const { stdout } = await run("Rscript", ["-e", script], { input: JSON.stringify(body) });
      assertClose(
        (await probabilities(body)).probabilities,
        stdout.trim().split(" ").map(Number),
        1e-13,
      );
    }
  },
);
