import assert from "node:assert/strict";
import { Random } from "../../src/numeric/random.ts";
import { Tensor } from "../../src/numeric/tensor.ts";
import { samplerSettings } from "../../src/sampling/training/settings.ts";
import { prepareTraining } from "../../src/sampling/training/train.ts";
import { modules, target } from "./support.ts";

const settingsFor = (name, method, changes) => ({
  ...samplerSettings(target(name), { method }),
  ...{ width: 12, depth: 2, updates: 1200, tuning: 0, ...changes },
});

async function heldOut(settings, samples) {
  const { card } = (await prepareTraining(settings, modules, samples))(() => {});
  return Object.fromEntries(card.heldOut.map((row) => [row.steps, row]));
}

// An untrained flow has an ESS fraction of 0.001 on this target.
for (const method of ["osds", "falcon"]) {
  Deno.test(`${method}'s own losses learn the velocity and its shortcuts, and tuning improves them`, async () => {
    const plain = await heldOut(settingsFor("manywell5", method));
    assert.ok(plain[16].essFraction > 0.04 && plain[4].essFraction > 0.01, JSON.stringify(plain));
    const tuned = await heldOut(settingsFor("manywell5", method, { tuning: 128 }));
    assert.ok(
      tuned[4].reliable && tuned[4].essFraction > 1.3 * plain[4].essFraction,
      JSON.stringify(tuned),
    );
  });

  Deno.test(`a resumed run of ${method} ends with the weights of an unbroken one`, async () => {
    const settings = settingsFor("gmm25", method, { updates: 520, tuning: 70 }), checkpoints = [];
    const train = await prepareTraining(settings, modules),
      whole = train(({ checkpoint }) => checkpoints.push(checkpoint()));
    for (const round of [1, 5]) {
      assert.deepEqual(train(() => {}, checkpoints[round]).weights, whole.weights);
    }
    const other = await prepareTraining({ ...settings, seed: 2 }, modules);
    assert.throws(() => other(() => {}, checkpoints[0]), /from a run with .*--seed 1 /);
  });
}

Deno.test("FALCON learns from biased samples, and its card says when they lack modes", async () => {
  const all = target("gmm25").draw(4000, new Random(1));
  const keeping = (keep) => {
    const rows = all.filter((_, i) => keep(all[i - i % 2], i >> 1));
    return new Tensor([rows.length / 2, 2], rows);
  };
  const settings = settingsFor("gmm25", "falcon", { tuning: 128 });
  const biased = await heldOut(settings, keeping((x, row) => x < 0 || row % 3 === 0));
  assert.ok(biased[8].reliable && biased[8].essFraction > 0.25, JSON.stringify(biased));
  const lacking = await heldOut({ ...settings, tuning: 0 }, keeping((x) => Math.abs(x) < 2.5));
  assert.ok(!lacking[8].reliable, JSON.stringify(lacking));
});

Deno.test("samples that cannot be learned from are refused before training", async () => {
  const prepare = (shape, fill, method = "falcon") =>
    prepareTraining(
      settingsFor("gmm25", method),
      modules,
      new Tensor(shape, new Float64Array(shape[0] * shape[1]).map(fill)),
    );
  await assert.rejects(prepare([200, 3], (_, i) => i), /200 x 3, but gmm25 needs a row of 2/);
  await assert.rejects(prepare([20, 2], (_, i) => i), /at least 100/);
  await assert.rejects(
    prepare([200, 2], (_, i) => i === 7 ? NaN : i),
    /Sample 4 has NaN as coordinate 2/,
  );
  await assert.rejects(prepare([200, 2], (_, i) => i % 2 ? 1 : i), /Coordinate 2 has one value/);
  await assert.rejects(prepare([200, 2], (_, i) => i, "osds"), /energy alone/);
});
