import assert from "node:assert/strict";
import {
  assertRefused,
  LOG_LIKELIHOOD,
  logLikelihood,
  post,
  PROBABILITIES,
  probabilities,
  warningCodes,
} from "../support/app.ts";
import { assertClose, assertFinite, identity, matrix, range } from "../support/numbers.ts";
import { logIndependent } from "../support/quadrature.ts";

function testEachMethod(sentence, check) {
  Deno.test(sentence, async () => {
    for (const method of ["auto", "exact", "ep", "ghk", "emulator"]) await check(method);
  });
}

testEachMethod(
  "an alternative 60 behind has a finite log probability and gradient",
  async (method) => {
    const reply = await logLikelihood({
      utilities: [[0, 60]],
      covariance: identity(2),
      chosen: [0],
      method,
    });
    assertClose(reply.logLikelihood, -904.66726, 1e-8);
    assertClose(reply.gradient.utilities, [30.016648, -30.016648], 1e-7);
    assertFinite(reply.gradient.covariance);
  },
);

testEachMethod("two alternatives 6 and 40 deviations apart", async (method) => {
  const utilities = [[0, 6 * Math.SQRT2], [0, 40 * Math.SQRT2]];
  const { logProbabilities } = await probabilities({ utilities, covariance: identity(2), method });
  assertClose(logProbabilities.map(([first]) => first), [-20.736769, -804.608442], 1e-8);
});

testEachMethod(
  "a choice far behind is finite and right, and falls with the gap",
  async (method) => {
    for (const K of method === "exact" ? [4] : [4, 10]) {
      const utilities = [8, 20, 100].map((gap) => range(K).map((k) => k ? gap * Math.SQRT2 : 0));
      const truth = utilities.map((row) => logIndependent(row, Array(K).fill(1), 0, 160));
      for (const seed of method === "ghk" ? range(5) : [undefined]) {
        const reply = await logLikelihood({
          utilities,
          covariance: identity(K),
          chosen: [0, 0, 0],
          method,
          seed,
        });
        assertClose(reply.contributions, truth, 2e-5, `${method}, K = ${K}`);
        assert.ok(
          reply.contributions[0] > reply.contributions[1] &&
            reply.contributions[1] > reply.contributions[2],
        );
        assertFinite([reply.gradient.utilities, reply.gradient.covariance]);
      }
    }
  },
);

testEachMethod("astronomical gaps give the quadratic limit and its gradient", async (method) => {
  for (const gap of [1e5, 1e7, 1e25]) {
    const reply = await logLikelihood({
      utilities: [[0, gap, gap, -gap]],
      covariance: identity(4),
      chosen: [0],
      method,
    });
    assertClose(reply.logLikelihood / gap ** 2, -1 / 3, 1e-8);
    assertClose(reply.gradient.utilities[0].map((x) => x / gap), [2 / 3, -1 / 3, -1 / 3, 0], 1e-4);
    assert.ok(!warningCodes(reply).includes("low_accuracy"));
  }
});

testEachMethod("equal utilities and the identity give 1/K", async (method) => {
  const reply = await probabilities({ utilities: [[0, 0, 0, 0]], covariance: identity(4), method });
  assertClose(reply.probabilities, Array(4).fill(0.25), 1e-15);
});

testEachMethod(
  "correlations 0.9, 0.9 and -0.9 are refused, naming the covariance",
  async (method) => {
    const covariance = [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], utilities = [[0, 0, 0]];
    await assertRefused(
      post(PROBABILITIES, { utilities, covariance, method }),
      422,
      /`covariance` is not positive definite/,
    );
    for (const j of range(3)) {
      await assertRefused(
        post(LOG_LIKELIHOOD, { utilities, covariance, chosen: [j], method }),
        422,
        /covariance/,
      );
    }
  },
);

testEachMethod("a last row and column of zeros is accepted", async (method) => {
  const reply = await probabilities({
    utilities: [[0, 0, 0]],
    covariance: matrix(3, (i, j) => +(i === j && i < 2)),
    method,
  });
  assertClose(reply.probabilities, [0.375, 0.375, 0.25], 3e-3);
  assert.deepEqual(reply.warnings, []);
});

testEachMethod("two alternatives with the same error are refused, naming both", async (method) => {
  const covariance = [[1, 0, 0, 0], [0, 0.3, 0, 0.3], [0, 0, 1, 0], [0, 0.3, 0, 0.3]],
    utilities = [[0, 1, 2, 3]];
  for (const j of range(4)) {
    await assertRefused(
      post(LOG_LIKELIHOOD, { utilities, covariance, chosen: [j], method }),
      422,
      /alternatives 1 and 3/,
      /same error/,
    );
  }
  await logLikelihood({ utilities, covariance, chosen: [0], available: [[1, 1, 1, 0]], method });
});

testEachMethod("one available alternative has probability 1 and gradient 0", async (method) => {
  const body = {
    utilities: [[1, 2, 3]],
    covariance: identity(3),
    available: [[false, true, false]],
    method,
  };
  const reply = await probabilities({ ...body, gradient: true }),
    likelihood = await logLikelihood({ ...body, chosen: [1] });
  assert.deepEqual([reply.probabilities, reply.logProbabilities], [[[0, 1, 0]], [[null, 0, null]]]);
  assert.equal(likelihood.logLikelihood, 0);
  const gradients = [reply.gradient, likelihood.gradient].flatMap(Object.values).flat(Infinity);
  assert.deepEqual(new Set(gradients), new Set([0]));
});

Deno.test("an unavailable choice is refused, naming the row", async () => {
  const body = {
    utilities: [[0, 0], [0, 0]],
    covariance: identity(2),
    available: [[1, 1], [1, 0]],
    chosen: [1, 1],
  };
  await assertRefused(post(LOG_LIKELIHOOD, body), 422, /row 1/, /unavailable/);
});

Deno.test("a choice of K is refused, suggesting indexBase, which then works", async () => {
  const body = { utilities: [[0, 1, 2], [2, 0, 1]], covariance: identity(3), chosen: [1, 3] };
  await assertRefused(post(LOG_LIKELIHOOD, body), 422, /chosen\[1\] is 3/, /indexBase/);
  assert.deepEqual(
    await logLikelihood({ ...body, indexBase: 1 }),
    await logLikelihood({ ...body, chosen: [0, 2] }),
  );
});
