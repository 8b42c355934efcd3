import assert from "node:assert/strict";
import { Random } from "../../src/numeric/random.ts";
import { temper } from "../../src/sampling/tempering.ts";
import { summarize } from "../../src/sampling/weights/resample.ts";
import { assertClose, range, sum } from "../support/numbers.ts";
import { target } from "./support.ts";

const narrow = {
  size: 1,
  spread: 1,
  evaluate: (x) => ({
    energies: x.map((value) => 2 * value * value),
    gradients: x.map((value) => 4 * value),
  }),
};

function meanOf({ logWeights }, values) {
  const { logMean } = summarize(logWeights);
  return sum(logWeights.map((logWeight, i) => Math.exp(logWeight - logMean) * values[i])) /
    logWeights.length;
}

// With the weights as the SBG paper prints them, these come out as 0.282 and -0.738.
Deno.test("annealing N(0, 1) to a variance of 0.25 is exact at a finite step size", () => {
  const plan = range(20).map((k) => ({ power: (k + 1) / 20, step: 0.1 }));
  const result = temper(narrow, 30_000, { moves: 1, plan }, new Random(1));
  assertClose(meanOf(result, result.samples.map((x) => x * x)), 0.25, 0.007);
  assertClose(
    summarize(result.logWeights).logMean - Math.log(2 * Math.PI) / 2,
    Math.log(0.5),
    0.008,
  );
});

Deno.test("on a fixed plan Z is unbiased, even with four particles and resampling", () => {
  const plan = [0.3, 1].map((power) => ({ power, step: 0.3 })), wide = { ...narrow, spread: 3 };
  const runs = range(6000).map((seed) => temper(wide, 4, { moves: 1, plan }, new Random(seed)));
  assert.ok(runs.filter(({ ancestors }) => new Set(ancestors).size < 4).length > 1000);
  const estimates = runs.map(({ logWeights }) => Math.exp(summarize(logWeights).logMean));
  assertClose(sum(estimates) / estimates.length, Math.sqrt(Math.PI / 2), 0.03);
});

Deno.test("tempering finds DW-4's log Z and mean energy, in the subspace of zero mean", () => {
  const result = temper(target("dw4"), 8000, { moves: 6 }, new Random(1));
  assert.ok(Math.abs(summarize(result.logWeights).logMean - 29.667) < 0.1);
  assert.ok(
    Math.abs(meanOf(result, target("dw4").evaluate(result.samples).energies) + 22.54) < 0.12,
  );
  assertClose(sum(result.samples.subarray(0, 8)), 0, 1e-12);
});
