import assert from "node:assert/strict";
import { Random } from "../../src/numeric/random.ts";
import { sortedColumn } from "../../src/sampling/frame.ts";
import { defineTarget } from "../../src/sampling/targets/defined/mod.ts";
import { openTarget } from "../../src/sampling/targets/defined/open.ts";
import { explore } from "../../src/sampling/training/explore.ts";
import { assertClose, range } from "../support/numbers.ts";
import { modules, npyOf, target, trained, trainer, weightedMean } from "./support.ts";

const SMALL = { width: 12, depth: 2, updates: 1200, tuning: 0 };

async function heldOut(name, options, samples) {
  const { card } = await trained(name, { ...SMALL, ...options }, { samples });
  return Object.fromEntries(card.heldOut.map((row) => [row.steps, row]));
}

async function explored(request) {
  const { stored } = await defineTarget(request, {}, { modules });
  return explore(openTarget(modules, stored), 2e5, new Random(1));
}

function gmm25Where(keep) {
  const all = target("gmm25").draw(4000, new Random(1));
  return npyOf(all.filter((_, i) => keep(all[i - i % 2], i >> 1)), 2);
}

// An untrained flow has an ESS fraction of 0.001 on this target.
for (const method of ["osds", "falcon"]) {
  Deno.test(`${method}'s own losses learn the velocity and its shortcuts, and tuning improves them`, async () => {
    const plain = await heldOut("manywell5", { method });
    assert.ok(plain[16].essFraction > 0.04 && plain[4].essFraction > 0.01, JSON.stringify(plain));
    const tuned = await heldOut("manywell5", { method, tuning: 128 });
    assert.ok(
      tuned[4].reliable && tuned[4].essFraction > 1.3 * plain[4].essFraction,
      JSON.stringify(tuned),
    );
  });
}

Deno.test("FALCON learns from biased samples, and its card says when they lack modes", async () => {
  const biased = await heldOut(
    "gmm25",
    { tuning: 128 },
    gmm25Where((x, row) => x < 0 || row % 3 === 0),
  );
  assert.ok(biased[8].reliable && biased[8].essFraction > 0.25, JSON.stringify(biased));
  const lacking = await heldOut("gmm25", {}, gmm25Where((x) => Math.abs(x) < 2.5));
  assert.ok(!lacking[8].reliable, JSON.stringify(lacking));
});

Deno.test("SBG's weights, and its annealing, recover the modes' masses from biased samples", async () => {
  const samples = gmm25Where((x, row) => x < 2.5 || row % 10 === 0);
  const { ask } = await trained("gmm25", { ...SMALL, method: "sbg" }, { samples });
  const right = ([x]) => +(x > 2.5), plain = await ask({ count: 6000, steps: 1 });
  assert.ok(plain.samples.filter(right).length < 0.12 * 6000);
  for (const reply of [plain, await ask({ count: 2048, refine: true })]) {
    const error = 4 * Math.sqrt(0.24 / reply.diagnostics.ess);
    assert.ok(error < 0.12 && Math.abs(weightedMean(reply, right) - 0.4) < error);
  }
});

Deno.test("exploration finds scales from 1e-4 to 1e3, far from the origin, and both of two modes", async () => {
  const samples = await explored({
    kind: "formula",
    energy: "((a - 5000) / 1e-4)^2 / 2 + (b / 1000)^2 / 2 + (c^2 - 400)^2 / 100 + (d - b)^2 / 2",
  });
  const between = (column, low, high) => {
    const sorted = sortedColumn(samples, 4, column);
    return [low, high].map((level) => sorted[Math.floor(level * sorted.length)]);
  };
  assertClose(between(0, 0.16, 0.84).map((a) => (a - 5000) / 1e-4), [-1, 1], 0.2);
  assertClose(between(1, 0.16, 0.84).map((b) => b / 1000), [-1, 1], 0.3);
  assertClose(between(2, 0.2, 0.8).map((c) => c / 20), [-1, 1], 0.02);
});

Deno.test("exploration finds a spike within a slab", async () => {
  const samples = await explored({
    kind: "formula",
    variables: ["x[10]"],
    logDensity: "logsumexp(c(sum(normal(x, 0, 1)), sum(normal(x, 0, 0.1))))",
  });
  const radii = range(samples.length / 10).map((row) =>
    Math.hypot(...samples.subarray(10 * row, 10 * row + 10))
  );
  const share = radii.filter((radius) => radius < 0.6).length / radii.length;
  assert.ok(share > 0.02 && share < 0.98, `${share}`);
});

Deno.test("exploration finds a regression's noise in any units", async () => {
  const random = new Random(1);
  const data = range(100).map((x) => ({ x, y: 3e5 + 2e3 * x + 1e4 * random.normal() }));
  const noises = sortedColumn(await explored({ kind: "linear", response: "y", data }), 3, 2);
  assertClose(
    [0.1, 0.9].map((level) => noises[Math.floor(level * noises.length)] - Math.log(1e4)),
    [-0.09, 0.09],
    0.2,
  );
});

Deno.test("samples from a far mode add to the search, and their header gives their order", async () => {
  const random = new Random(1), options = { ...SMALL, method: "sbg", tuning: 200 };
  const definition = {
    kind: "formula",
    logDensity:
      "logsumexp(c(normal(x, 0, 1) + normal(y, 0, 1), normal(x, 3e4, 1e-3) + normal(y, 0, 1)))",
  };
  const table = (header) =>
    new TextEncoder().encode(
      [header, ...range(300).map(() => [random.normal(), 3e4 + 1e-3 * random.normal()])].join("\n"),
    );
  const { ask } = await trained(definition, options, { samples: table("Y,x") });
  const { samples } = await ask({ count: 500, steps: 1 });
  for (const mode of [0, 3e4]) {
    assert.ok(samples.filter(([x]) => Math.abs(x - mode) < 3e3).length > 25, `${mode}`);
  }
  await assert.rejects(
    trainer(definition, options, { samples: table("y,z") }),
    /"y" as column 1, but lacks/,
  );
});

Deno.test("a mixture's training starts from all of its components", async () => {
  const definition = {
    kind: "mixture",
    means: [[0], [1000]],
    deviations: [[1], [0.01]],
    weights: [2, 1],
  };
  const { ask } = await trained(definition, { ...SMALL, method: "sbg" });
  const { samples } = await ask({ count: 1000, steps: 1 });
  assertClose(samples.filter(([x]) => x > 500).length / 1000, 1 / 3, 0.1);
});

Deno.test("a short time limit cuts the updates, and the card says how many were made", async () => {
  const { card } = await trained("gmm25", { method: "sbg", minutes: 0.01, tuning: 1e7 });
  assert.ok(card.training.updates.Tuning > 0 && card.training.updates.Tuning < 1e5);
});

Deno.test("samples and settings that cannot be used are refused before training", async () => {
  const prepare = (rows, size, fill) =>
    trainer("gmm25", {}, { data: npyOf(new Float64Array(rows * size).map(fill), size) });
  await assert.rejects(prepare(200, 3, (_, i) => i), /200 x 3, but gmm25 needs a row of 2/);
  await assert.rejects(prepare(20, 2, (_, i) => i), /at least 100/);
  await assert.rejects(
    prepare(200, 2, (_, i) => i === 7 ? NaN : i),
    /Sample 4 has NaN as coordinate 2/,
  );
  await assert.rejects(prepare(200, 2, (_, i) => i % 2 ? 1 : i), /Coordinate 2 has one value/);
  await assert.rejects(trainer("gmm25", { method: "hollowflow" }), /is for particles/);
  await assert.rejects(
    trainer("gmm25", { method: "sbg", replay: "teacher" }),
    /`replay` has no meaning for sbg/,
  );
  const positive = { kind: "formula", energy: "x", bounds: { x: [0, null] } };
  const samples = npyOf(new Float64Array(200).map((_, i) => 150 - i), 1);
  await assert.rejects(
    trainer(positive, {}, { samples }),
    /Sample 151 is not inside the target's bounds/,
  );
});
