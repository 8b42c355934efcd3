// What every method must do, from a user's definition to the served reply.
import assert from "node:assert/strict";
import { readSafetensors, writeSafetensors } from "../../src/formats/safetensors.ts";
import { METHODS } from "../../src/sampling/methods.ts";
import { REPLAYS } from "../../src/sampling/training/settings.ts";
import { assertRefused } from "../support/app.ts";
import { assertClose, range, sum } from "../support/numbers.ts";
import { ENERGIES, serving, trained, trainer, weightedMean } from "./support.ts";

/** Three particles in the plane, on springs. The truth is by quadrature over two sides and their angle. */
const TRIANGLE = (() => {
  const spring = (r) => 3 * (r - 1.5) ** 2, sides = range(60).map((k) => (k + 0.5) / 15);
  let mass = 0, moment = 0;
  for (const a of sides) {
    for (const b of sides) {
      for (const angle of range(60).map((k) => (k + 0.5) * Math.PI / 60)) {
        const c = Math.sqrt(a * a + b * b - 2 * a * b * Math.cos(angle));
        const weight = a * b * Math.exp(-spring(a) - spring(b) - spring(c));
        mass += weight, moment += weight * a;
      }
    }
  }
  return {
    target: { kind: "particles", count: 3, axes: 2, potential: "3 * (r - 1.5)^2" },
    logZ: Math.log(mass / 225 * Math.PI / 30 * 2 * Math.PI / 3),
    value: ([x, y, u, v]) => Math.hypot(x - u, y - v),
    mean: moment / mass,
    holds: (point) => Math.abs(sum(point)) < 1e-4,
  };
})();

/** A gamma variable, and two normals whose places it sets. */
const BOUNDED = {
  target: {
    kind: "formula",
    logDensity: "2 * log(s) - s / 10 + log(exp(-(y - s - 8)^2 / 8) + 3 * exp(-(y - s + 8)^2 / 8))",
    bounds: { s: [0, null] },
  },
  logZ: Math.log(2000 * 4 * Math.sqrt(8 * Math.PI)),
  value: ([s, y]) => +(y > s),
  mean: 0.25,
  holds: ([s]) => s > 0,
};

const FLOW = { width: 16, depth: 2, updates: 300, tuning: 32 };
const PATHS = { width: 16, depth: 2, updates: 250, steps: 8 };
/** Each with the least ESS fraction that it must reach. */
const CASES = [
  [TRIANGLE, { method: "falcon", ...FLOW }, 0.5],
  ...REPLAYS.map((replay) => [BOUNDED, { method: "osds", replay, ...FLOW }, 0.5]),
  // With no replay, it would lose the lighter mode.
  ...REPLAYS.map((
    replay,
  ) => [replay === "none" ? TRIANGLE : BOUNDED, { method: "tb", replay, ...PATHS }, 0.2]),
  [TRIANGLE, { method: "vargrad", langevin: true, learnedVariance: false, ...PATHS }, 0.3],
  [TRIANGLE, { method: "vgs", ...PATHS, updates: 200, steps: 12 }, 0.2],
  [TRIANGLE, { method: "sbg", width: 32, updates: 200, tuning: 64 }, 0.25],
  [BOUNDED, { method: "sbg", width: 16, updates: 100, tuning: 100 }, 0.4],
  [TRIANGLE, { method: "hollowflow", width: 8, updates: 150 }, 0.5],
];

Deno.test("the contract covers every method", () => {
  assert.deepEqual(new Set(CASES.map(([, { method }]) => method)), new Set(METHODS));
});

for (const [{ target, logZ, value, mean, holds }, options, least] of CASES) {
  const { method, replay } = options;
  Deno.test(`${method}${replay ? ` with replay ${replay}` : ""} keeps the contract on a ${target.kind} target`, async (t) => {
    const checkpoints = [], train = await trainer(target, options);
    const { card, weights } = train(({ stage, checkpoint }) => {
      if (stage !== "Checking") checkpoints.push(checkpoint());
    });
    const send = serving(JSON.parse(JSON.stringify(card)), weights);
    const ask = async (body) => await (await send(body)).json();
    const reply = await ask({ count: 1000 }), { diagnostics } = reply;

    await t.step("it learns, and its weights give the true log Z and mean", () => {
      assert.ok(
        card.reliable && diagnostics.essFraction > least,
        JSON.stringify([diagnostics, card]),
      );
      assert.ok(Math.abs(diagnostics.logZ - logZ) < 4 * diagnostics.logZStandardError + 0.01);
      assert.ok(Math.abs(card.reference.logZ - logZ) < 5 * card.reference.standardError + 0.01);
      assert.ok(Math.abs(weightedMean(reply, value) - mean) < 1.8 / Math.sqrt(diagnostics.ess));
      assert.ok(reply.samples.every(holds));
      assert.equal(reply.method, method);
    });
    await t.step("a longer run extends a shorter, and another seed differs", async () => {
      const short = await ask({ count: 70 });
      assert.deepEqual(short.samples, reply.samples.slice(0, 70));
      assert.notDeepEqual((await ask({ count: 1, seed: 2 })).samples[0], short.samples[0]);
    });
    await t.step("a temperature reweights by the energy that the server reports", async () => {
      const cooled = await ask({ count: 20, temperature: 0.5, folds: "drop" });
      const plain = await ask({ count: 20, folds: "drop" });
      const { energies } = await (await send({ target: "own", points: cooled.samples }, ENERGIES))
        .json();
      plain.logWeights.forEach((own, i) =>
        own === null || assertClose(cooled.logWeights[i], own - energies[i], 1e-6)
      );
    });
    await t.step("it refines to the same log Z, or says why it cannot", async () => {
      const request = { count: 256, refine: { stages: 2 } };
      if (!["osds", "falcon", "sbg"].includes(method)) {
        return await assertRefused(send(request), 422, /gradient of a draw's density/);
      }
      const { samples, diagnostics } = await ask(request);
      assert.ok(Math.abs(diagnostics.logZ - logZ) < 4 * diagnostics.logZStandardError + 0.02);
      assert.ok(samples.every(holds));
    });
    await t.step("a resumed run ends with the weights of an unbroken one", () => {
      const stop = new Error("Far enough"), [from, last] = [checkpoints.at(-3), checkpoints.at(-1)];
      let resumed;
      assert.throws(() =>
        train(({ stage, checkpoint }) => {
          if (stage === "Checking") throw stop;
          resumed = checkpoint();
        }, from), stop);
      // The first array has the clock's readings.
      const arrays = (bytes) =>
        [...readSafetensors(bytes).tensors].filter(([name]) => name !== "0");
      assert.deepEqual(arrays(resumed), arrays(last));
    });
    await t.step(
      "a damaged file is refused",
      () => assertRefused(serving(card, withoutOneWeight(weights))({}), 422, /cannot be used/),
    );
  });
}

function withoutOneWeight(bytes) {
  const file = readSafetensors(bytes);
  file.tensors.delete([...file.tensors].find(([, { data }]) => data instanceof Float32Array)[0]);
  return writeSafetensors(file);
}

Deno.test("a checkpoint resumes only its own run", async () => {
  let checkpoint;
  const options = { method: "sbg", width: 8, updates: 1, tuning: 0 };
  (await trainer("gmm25", options))((progress) => checkpoint = progress.checkpoint());
  const other = await trainer("gmm25", { ...options, seed: 2 });
  assert.throws(() => other(() => {}, checkpoint), /from a run with .*--seed 1 /);
});

Deno.test("a run that was left unfinished in format version 1 goes on from where it was", async () => {
  const train = await trainer("gmm25", {
    method: "tb",
    replay: "none",
    width: 8,
    depth: 1,
    knots: 4,
    steps: 4,
    updates: 64,
  });
  const reports = [],
    saved = Deno.readFileSync(
      new URL("../fixtures/unfinished-v1/sampler.safetensors", import.meta.url),
    );
  const { card } = train(({ done }) => reports.push(done), saved);
  assert.deepEqual([reports[0], card.heldOut[1].logZ.toFixed(2)], [64, "-0.05"]);
});

Deno.test("a table's names head the columns, as text", async () => {
  const data = new TextEncoder().encode(
    "y,=cmd,Größe\n" + range(40).map((i) => `${i % 2},${i % 7},${i % 5}`).join("\n"),
  );
  const { ask, send } = await trained({ kind: "logistic", response: "y" }, {
    updates: 20,
    tuning: 32,
    width: 8,
  }, { data });
  assert.deepEqual((await ask({ count: 1 })).names.slice(1), ["=cmd", "Größe"]);
  const [header] = (await (await send({ count: 1, format: "csv" })).text()).split("\n");
  assert.match(header, /,"?'=cmd"?,Größe,logWeight/);
});
