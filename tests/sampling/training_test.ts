import assert from "node:assert/strict";
import { Random } from "../../src/numeric/random.ts";
import { sortedColumn } from "../../src/sampling/frame.ts";
import { defineTarget } from "../../src/sampling/targets/defined/mod.ts";
import { openTarget } from "../../src/sampling/targets/defined/open.ts";
import { explore } from "../../src/sampling/training/explore.ts";
import { assertClose } from "../support/numbers.ts";
import { modules, npyOf, target, trained, trainer, weightedMean } from "./support.ts";

const SMALL = { width: 12, depth: 2, updates: 1200, tuning: 0 };

async function heldOut(name, options, samples) {
  const { card } = await trained(name, { ...SMALL, ...options }, { samples });
  return Object.fromEntries(card.heldOut.map((row) => [row.steps, row]));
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
  const { stored } = await defineTarget(
    {
      kind: "formula",
      energy: "((a - 5000) / 1e-4)^2 / 2 + (b / 1000)^2 / 2 + (c^2 - 400)^2 / 100 + (d - b)^2 / 2",
    },
    {},
    { modules },
  );
  const samples = explore(openTarget(modules, stored), 2e5, new Random(1));
  const between = (column, low, high) => {
    const sorted = sortedColumn(samples, 4, column);
    return [low, high].map((level) => sorted[Math.floor(level * sorted.length)]);
  };
  assertClose(between(0, 0.16, 0.84).map((a) => (a - 5000) / 1e-4), [-1, 1], 0.2);
  assertClose(between(1, 0.16, 0.84).map((b) => b / 1000), [-1, 1], 0.3);
  assertClose(between(2, 0.2, 0.8).map((c) => c / 20), [-1, 1], 0.02);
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
