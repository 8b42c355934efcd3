/** What every method must do. */
import assert from "node:assert/strict";
import fc from "fast-check";
import { STANDARD_DESIGNS } from "../../src/choice/designs.ts";
import { Random } from "../../src/numeric/random.ts";
import { LOG_LIKELIHOOD, logLikelihood, post, probabilities } from "../support/app.ts";
import { assertClose, assertFinite, dot, matrix, moved, range, sum } from "../support/numbers.ts";
import { nestedCovariance, randomBody, randomDirection } from "../support/problems.ts";
import { logIndependent } from "../support/quadrature.ts";

const STUDENT = { family: "t", df: 3 }, GUMBEL = { family: "gumbel" };

/** `accuracy` bounds the error of a log probability, and `symmetry` its dependence on order. */
const METHODS = [
  { options: { method: "exact" }, sizes: [2, 3, 4], accuracy: 1e-10, symmetry: 1e-11 },
  { options: { method: "ep" }, sizes: [2, 3, 5, 10, 50], accuracy: 3e-2, symmetry: 2e-4 },
  { options: { method: "emulator" }, sizes: [2, 3, 5, 10, 50], accuracy: 1e-2, symmetry: 2e-4 },
  { options: { method: "ghk", draws: 1024 }, sizes: [2, 3, 5, 10], accuracy: 1e-2, symmetry: 2e-2 },
  {
    options: { method: "ghk", draws: 1024, reorder: true },
    sizes: [3, 10],
    accuracy: 2e-3,
    symmetry: 1e-11,
  },
  { options: {}, sizes: [4, 7], accuracy: 2e-3, symmetry: 2e-4 },
  { options: { errors: STUDENT }, sizes: [2, 3, 4, 7], accuracy: 2e-3, symmetry: 2e-4 },
  { options: { errors: STUDENT, method: "ep" }, sizes: [5, 50], accuracy: 3e-2, symmetry: 2e-4 },
  {
    options: { errors: STUDENT, method: "ghk", draws: 512, reorder: true },
    sizes: [5],
    accuracy: 2e-3,
    symmetry: 1e-11,
  },
  { options: { errors: GUMBEL }, sizes: [2, 3, 5, 10, 20], accuracy: 1e-2, symmetry: 2e-3 },
  { options: { errors: GUMBEL, method: "ghk" }, sizes: [3, 5], accuracy: 2e-2, symmetry: 3e-2 },
  {
    options: { errors: GUMBEL, method: "ghk", reorder: true },
    sizes: [4],
    accuracy: 1e-2,
    symmetry: 1e-2,
  },
];

for (const { options, sizes, accuracy, symmetry } of METHODS) {
  const label = `${options.method ?? "auto"}${options.reorder ? " with reordering" : ""}` +
    (options.errors ? `, ${options.errors.family}` : "");
  // The Gumbel's value is a difference of larger numbers, and so is rounded more coarsely.
  const h = options.errors === GUMBEL ? 1e-5 : 1e-6;
  const likelihood = (body) => logLikelihood({ ...body, ...options });
  const shares = ({ chosen: _, ...body }) => probabilities({ ...body, ...options });
  const test = (sentence, check) =>
    Deno.test(`${label}: ${sentence}`, async () => {
      for (const K of sizes) await check(K, K > 10 ? 1 : 3);
    });

  // families_test.ts has the other families' references.
  if (!options.errors) {
    test("matches quadrature where errors are independent", async (K) => {
      const random = new Random(1, K), utilities = [...random.normals(K)];
      const deviations = range(K).map(() => random.logUniform(0.6, 1.6));
      const covariance = matrix(K, (i, j) => i === j ? deviations[i] ** 2 : 0);
      const reply = await shares({ utilities: [utilities], covariance });
      const truth = range(K).map((j) => logIndependent(utilities, deviations, j));
      assertClose(
        moved(reply.logProbabilities[0], -1, truth),
        truth.map(() => 0),
        accuracy,
        `K = ${K}`,
      );
    });
  }

  test("rows sum to one, and the logs are of the probabilities", async (K, n) => {
    const reply = await shares(randomBody(n, K, 2));
    assertClose(reply.probabilities.map(sum), Array(n).fill(1), 1e-14);
    assertClose(reply.logProbabilities.flat().map(Math.exp), reply.probabilities, 1e-14);
  });

  test("equal utilities with exchangeable errors give 1/K", async (K) => {
    const body = {
      utilities: [Array(K).fill(3)],
      covariance: matrix(K, (i, j) => i === j ? 2 : 0.7),
    };
    assertClose(
      (await shares(body)).probabilities,
      Array(K).fill(1 / K),
      options.errors === GUMBEL ? accuracy : 1e-14,
    );
    assertClose((await likelihood({ ...body, chosen: [1] })).logLikelihood, -Math.log(K), accuracy);
  });

  test("shifting, scaling and a common error change nothing", async (K, n) => {
    const body = randomBody(n, K, 3), { contributions } = await likelihood(body);
    for (const scale of [1e-9, 7, 1e12]) {
      const utilities = body.utilities.map((row, i) => row.map((v) => scale * (v + 5 * i - 2)));
      const covariance = matrix(K, (i, j) => scale ** 2 * (body.covariance[i][j] + 3));
      assertClose(
        (await likelihood({ ...body, utilities, covariance })).contributions,
        contributions,
        1e-11,
      );
    }
  });

  test("permuting the alternatives permutes the answer", async (K, n) => {
    const body = randomBody(n, K, 4), reverse = (rows) => rows.map((row) => row.toReversed());
    const turned = await shares({
      utilities: reverse(body.utilities),
      covariance: reverse(body.covariance).reverse(),
    });
    assertClose(
      reverse(turned.logProbabilities),
      (await shares(body)).logProbabilities,
      symmetry,
      `K = ${K}`,
    );
  });

  test("the log-likelihood's gradient is the derivative of its value", async (K, n) => {
    for (const perRow of [false, true]) {
      const body = randomBody(n, K, 5, { perRow, design: STANDARD_DESIGNS.wishart });
      body.weights = range(n).map((i) => 0.5 + i);
      // Unlikely choices too, which take the tail paths.
      if (perRow) body.chosen = body.utilities.map((row) => row.indexOf(Math.min(...row)));
      const { gradient } = await likelihood(body), direction = randomDirection(body, 6);
      for (const name of ["utilities", "covariance"]) {
        const at = async (step) =>
          (await likelihood({ ...body, [name]: moved(body[name], step, direction[name]) }))
            .logLikelihood;
        assertClose(
          dot(gradient[name], direction[name]),
          (await at(h) - await at(-h)) / (2 * h),
          2e-6,
          `${name}, K = ${K}`,
        );
      }
    }
  });

  test("the Jacobians are the derivatives of the log probabilities", async (K) => {
    const body = randomBody(1, K, 7, { design: STANDARD_DESIGNS.nested });
    const { gradient } = await shares({ ...body, gradient: true }),
      direction = randomDirection(body, 8);
    for (const name of ["utilities", "covariance"]) {
      const at = async (step) =>
        (await shares({ ...body, [name]: moved(body[name], step, direction[name]) }))
          .logProbabilities[0];
      const slopes = moved(await at(h), -1, await at(-h)).map((change) => change / (2 * h));
      assertClose(
        gradient[name][0].map((part) => dot(part, direction[name])),
        slopes,
        2e-6,
        `${name}, K = ${K}`,
      );
    }
  });

  test(
    "the utility gradient sums to zero, and the covariance gradient is symmetric",
    async (K, n) => {
      const { gradient } = await likelihood(randomBody(n, K, 9));
      assertClose(gradient.utilities.map(sum), Array(n).fill(0), 1e-13);
      assert.deepEqual(gradient.covariance, matrix(K, (i, j) => gradient.covariance[j][i]));
    },
  );

  test("dP(j)/dv(k) equals dP(k)/dv(j)", async (K) => {
    const { probabilities: [p], gradient: { utilities: [J] } } = await shares({
      ...randomBody(1, K, 10),
      gradient: true,
    });
    assertClose(matrix(K, (j, k) => p[j] * J[j][k]), matrix(K, (j, k) => p[k] * J[k][j]), accuracy);
  });

  // Reordering gives this up, which is why it is not the default.
  if (!options.reorder) {
    test("the value is smooth where two utilities cross", async (K) => {
      const { covariance } = randomBody(1, K, 11), h = 1e-4;
      const utilities = range(21).map((i) => range(K).map((k) => k === 1 ? (i - 10) * h : 0));
      const { contributions: f } = await likelihood({
        utilities,
        covariance,
        chosen: Array(21).fill(0),
      });
      assertClose(
        range(18).map((i) => f[i + 3] - 3 * f[i + 2] + 3 * f[i + 1] - f[i]),
        Array(18).fill(0),
        1e-10,
      );
    });
  }

  test("an unavailable alternative equals a deleted one", async (K, n) => {
    const body = randomBody(n, K, 12), insert = (row, value) => row.toSpliced(1, 0, value);
    const wider = {
      utilities: body.utilities.map((row) => insert(row, 1e9)),
      covariance: insert(body.covariance.map((row) => insert(row, 0)), Array(K + 1).fill(0)),
      available: body.utilities.map((row) => insert(row.map(() => true), false)),
      gradient: true,
    };
    const [full, plain] = [await shares(wider), await shares({ ...body, gradient: true })];
    assert.deepEqual(full.probabilities, plain.probabilities.map((row) => insert(row, 0)));
    assert.deepEqual(full.logProbabilities, plain.logProbabilities.map((row) => insert(row, null)));
    const jacobians = plain.gradient.utilities.map((J) =>
      insert(J.map((row) => insert(row, 0)), Array(K + 1).fill(0))
    );
    assert.deepEqual(full.gradient.utilities, jacobians);
  });

  test("a row gives the same bits alone as among rows with other choice sets", async (K) => {
    const body = randomBody(9, K, 13, { perRow: true, design: STANDARD_DESIGNS.wishart }),
      random = new Random(14);
    body.chosen = body.chosen.map(() => random.integer(K));
    body.available = body.chosen.map((j) => range(K).map((k) => k === j || random.uniform() < 0.8));
    const together = await likelihood(body);
    for (const i of range(9)) {
      const alone = await likelihood(
        Object.fromEntries(Object.entries(body).map(([name, rows]) => [name, [rows[i]]])),
      );
      assert.equal(alone.logLikelihood, together.contributions[i]);
      assert.deepEqual(alone.gradient.covariance[0], together.gradient.covariance[i]);
    }
  });

  test("a weight of two is a repeated row, and a weight of zero a deleted one", async (K) => {
    const body = randomBody(3, K, 15), pick = (rows) => [rows[0], rows[0], rows[2]];
    const weighted = await likelihood({ ...body, weights: [2, 0, 1] });
    const repeated = await likelihood({
      ...body,
      utilities: pick(body.utilities),
      chosen: pick(body.chosen),
    });
    assertClose(
      [weighted.logLikelihood, sum(weighted.contributions)],
      Array(2).fill(repeated.logLikelihood),
      1e-14,
    );
    assertClose(weighted.gradient.covariance, repeated.gradient.covariance, 1e-13);
  });

  test("a shared covariance can give each row's own gradient", async (K, n) => {
    const body = randomBody(n, K, 20),
      repeated = { ...body, covariance: Array(n).fill(body.covariance) };
    assert.deepEqual(await likelihood({ ...body, rowGradients: true }), await likelihood(repeated));
  });

  test("the two routes agree within their error estimates", async (K, n) => {
    const body = randomBody(n, K, 16), [all, one] = [await shares(body), await likelihood(body)];
    const gaps = body.chosen.map((j, i) => all.logProbabilities[i][j] - one.contributions[i]);
    assert.ok(Math.sqrt(dot(gaps, gaps) / n) <= all.errorEstimate, `K = ${K}`);
  });

  test(
    "the same request gives the same bytes, and the same value without its gradient",
    async (K, n) => {
      const body = { ...randomBody(n, K, 17), ...options },
        text = async () => (await post(LOG_LIKELIHOOD, body)).text();
      const first = await text(), bare = await likelihood({ ...body, gradient: false });
      await likelihood(randomBody(1, 3, 18));
      assert.equal(await text(), first);
      assert.equal(bare.logLikelihood, JSON.parse(first).logLikelihood);
      assert.equal(bare.gradient, undefined);
    },
  );

  Deno.test(`${label}: extreme but valid input gives finite numbers`, async () => {
    const inputs = [
      fc.constantFrom(...sizes.filter((K) => K <= 10)),
      fc.nat(),
      fc.integer({ min: -3, max: 25 }),
      fc.integer({ min: -4, max: 0 }),
    ];
    const property = fc.asyncProperty(...inputs, async (K, seed, spread, narrowness) => {
      const random = new Random(seed), factors = 1 + random.integer(K);
      const root = range(K).map((i) =>
        Float64Array.of(
          ...random.normals(factors),
          ...range(K).map((k) => k === i ? 10 ** narrowness : 0),
        )
      );
      const reply = await shares({
        utilities: [[...random.normals(K, 10 ** spread)]],
        covariance: nestedCovariance({ root }),
        gradient: true,
      });
      assertFinite([
        reply.logProbabilities,
        reply.gradient.utilities,
        reply.gradient.covariance,
        reply.errorEstimate,
      ]);
      assertClose(sum(reply.probabilities), 1, 1e-14);
    });
    await fc.assert(property, { seed: 19, numRuns: 120 });
  });
}
