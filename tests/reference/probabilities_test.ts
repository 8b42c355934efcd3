/** Against 365 cases from R's mvtnorm. */
import assert from "node:assert/strict";
import { logLikelihood, probabilities } from "../support/app.ts";
import { median, moved, range, rootMeanSquare, rowError } from "../support/numbers.ts";
import { missing, SHARED } from "./shared.ts";

const CASES = missing
  ? []
  : JSON.parse(Deno.readTextFileSync(`${SHARED}reference/choice-probabilities.json`));

const BOUNDS = {
  auto: { 3: 1e-7, 4: 1e-7, 5: 1.5e-3, 7: 2e-3, 10: 2e-3, 20: 8e-3 },
  emulator: { 3: 3e-3, 4: 3e-3, 5: 3e-3, 7: 1.5e-2, 10: 1.5e-2 },
  ghk: { 3: 1e-3, 4: 1e-3, 5: 1e-3, 7: 1e-3, 10: 1e-3, 20: 3e-3 },
  ep: { 3: 4e-3, 4: 4e-3, 5: 1.5e-3, 7: 2e-3, 10: 2e-3, 20: 8e-3 },
};

async function measure(
  method,
  { utilities, covariance, probabilities: truth, chosen, gradLogChosen },
) {
  const body = { utilities: [utilities], covariance, method }, K = utilities.length;
  const all = await probabilities(body), one = await logLikelihood({ ...body, chosen: [chosen] });
  const each = await logLikelihood({
    ...body,
    utilities: Array(K).fill(utilities),
    chosen: range(K),
    gradient: false,
  });
  return {
    all: { error: rowError(all.logProbabilities[0], truth), estimate: all.errorEstimate },
    one: {
      error: Math.abs(one.logLikelihood - Math.log(truth[chosen])),
      estimate: one.errorEstimate,
    },
    alone: rowError(each.contributions, truth),
    slopes: gradLogChosen,
    slopeErrors: moved(one.gradient.utilities[0], -1, gradLogChosen),
  };
}

for (const [method, bounds] of Object.entries(BOUNDS)) {
  Deno.test(`${method} meets its accuracy on the reference cases, and says how well`, {
    ignore: missing,
  }, async () => {
    for (const [K, bound] of Object.entries(bounds)) {
      const results = [];
      for (const each of CASES) {
        if (each.utilities.length === +K) results.push(await measure(method, each));
      }
      const size = (pick) => rootMeanSquare(results.map(pick));
      assert.ok(size(({ all }) => all.error) < bound, `probabilities, K = ${K}`);
      assert.ok(size(({ alone }) => alone) < 2 * bound, `log-likelihood, K = ${K}`);
      if (method === "auto") {
        assert.ok(size((r) => r.slopeErrors) < 0.01 * size((r) => r.slopes), `gradient, K = ${K}`);
      }
      // The reference has 13 digits, which is too few to measure the exact method's error.
      if (bound < 1e-6) continue;
      for (const route of ["all", "one"]) {
        const ratios = results.map((result) => result[route].estimate / result[route].error);
        const covered = ratios.filter((ratio) => ratio > 1 / 3).length / ratios.length;
        assert.ok(
          covered >= 0.9 && median(ratios) < 10,
          `${route}, K = ${K}: ${covered}, ${median(ratios)}`,
        );
      }
    }
  });
}
