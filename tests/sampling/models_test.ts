import assert from "node:assert/strict";
import { MODES, modeShares } from "../../bench/sampling/modes.ts";
import { samples } from "../../src/sampling/mod.ts";
import { assertRefused, services, warningCodes } from "../support/app.ts";
import { assertClose } from "../support/numbers.ts";
import { ROOT } from "../support/processes.ts";
import { altered, draw, serving, target, weightedMean } from "./support.ts";

const PROMISES = [
  ["gmm40-osds", 1, 0.1],
  ...["osds", "falcon"].flatMap((method) => [
    [`gmm40-${method}`, 4, 0.6],
    [`gmm40-${method}`, 8, 0.85],
    ...["gmm25", "funnel10", "manywell5"].map((name) => [`${name}-${method}`, 4, 0.5]),
  ]),
  ["dw4-falcon", 8, 0.3],
  ["manywell32-falcon", 8, 0.05],
  ["gmm40-tb", 16, 0.25],
  ["manywell32-tb", 24, 0.3],
  ["dw4-hollowflow", 8, 0.3, 1000],
];

for (const [model, steps, least, count = 10_000] of PROMISES) {
  Deno.test(`${model} in ${steps} steps has its ESS, its log Z and every mode`, async () => {
    const reply = await samples(services.sampling, { model, steps, count, seed: 101 });
    const { ess, essFraction, logZ, logZStandardError, reliable } = reply.diagnostics;
    assert.ok(reliable && essFraction > least, JSON.stringify(reply.diagnostics));
    assert.ok(Math.abs(logZ - target(reply.target).logZ) < 4 * logZStandardError);
    const modes = MODES[reply.target];
    if (!modes) return;
    modeShares(modes, reply.samples.data, reply.logWeights.data, logZ).forEach((share, k) => {
      const mass = modes.masses[k];
      assert.ok(
        Math.abs(share - mass) < 4.5 * Math.sqrt(mass / ess) + 1 / ess,
        `mode ${k} has ${share}`,
      );
    });
    assert.ok(Deno.statSync(`${ROOT}models/${model}/model.safetensors`).size < 1e6);
  });
}

Deno.test("DW-4's weighted mean energy is that of quadrature", async () => {
  const reply = await draw({ model: "dw4-falcon", count: 10_000 });
  const energy = weightedMean(
    reply,
    (point) => target("dw4").evaluate(Float64Array.from(point)).energies[0],
  );
  assert.ok(Math.abs(energy + 22.5415) < 0.08, `${energy}`);
});

Deno.test("the plain draws of dw4-vgs have nearly the true mean energy, and its weights the true log Z", async () => {
  const { samples, diagnostics } = await draw({ model: "dw4-vgs", count: 1500, steps: 64 });
  const { energies } = target("dw4").evaluate(Float64Array.from(samples.flat()));
  assert.ok(Math.abs(energies.reduce((a, b) => a + b) / 1500 + 22.5415) < 0.6);
  assert.ok(Math.abs(diagnostics.logZ - target("dw4").logZ) < 0.5);
});

Deno.test("a model with spoiled weights is unreliable", async () => {
  for (const name of ["gmm40-osds", "funnel10-falcon", "dw4-falcon"]) {
    const spoiled = await altered(name, ({ nodes }) => {
      for (const node of nodes) {
        node.forEach((weight, i) => node[i] = weight + 0.5 * Math.sin(i * i));
      }
    });
    const reply = await spoiled({ count: 2000, steps: 4 });
    assert.ok(!reply.diagnostics.reliable && reply.warnings.length > 0, name);
  }
});

Deno.test("a model that misses modes is unreliable, though its weights look well", async () => {
  const displaced = await altered("gmm25-osds", ({ frame }) => frame.origin[0] += 5);
  const reply = await displaced({ count: 5000, steps: 4 });
  assert.ok(reply.diagnostics.essFraction > 0.6);
  assert.deepEqual([reply.diagnostics.reliable, warningCodes(reply)], [false, ["wrong_mass"]]);
  assertClose(Math.exp(reply.diagnostics.logZ), 0.8, 0.03);
});

Deno.test("folds bias dropped weights and are reported, and the sign and the inverse both mend that", async () => {
  // A kink in the first coordinate's spline turns the step back, across the middle column of modes.
  const folded = await altered("gmm25-osds", ({ nodes, architecture: { knots } }) => {
    for (const node of nodes) {
      node[node.length - 1.5 * knots - 1] += 0.15;
      node[node.length - 1.5 * knots] -= 0.15;
    }
  });
  const [dropped, inverted, chosen] = await Promise.all(
    ["drop", "invert", "auto"].map((folds) => folded({ count: 20_000, steps: 1, folds })),
  );
  const { logZ, signedLogZ, foldedShare, logZStandardError } = dropped.diagnostics;
  assert.ok(
    foldedShare > 0.02 && logZ > 8 * logZStandardError,
    JSON.stringify(dropped.diagnostics),
  );
  assert.ok(warningCodes(dropped).includes("folded"));
  assert.equal(
    dropped.logWeights.filter((x) => x === null).length,
    Math.round(20_000 * foldedShare),
  );
  assert.ok(Math.abs(signedLogZ) < 4 * logZStandardError);
  assert.ok(
    Math.abs(inverted.diagnostics.logZ) < 3 * inverted.diagnostics.logZStandardError,
    JSON.stringify(inverted.diagnostics),
  );
  assert.deepEqual(chosen, inverted);
});

const FIXTURE = `${ROOT}tests/fixtures/sampler-v1/`;
const card = JSON.parse(Deno.readTextFileSync(`${FIXTURE}card.json`));
const weights = Deno.readFileSync(`${FIXTURE}model.safetensors`);

Deno.test("a sampler stored in format version 1 still gives the draws that it gave", async () => {
  const reply = await (await serving(card, weights)({ count: 4, steps: 3 })).json();
  const saved = JSON.parse(Deno.readTextFileSync(`${FIXTURE}draws.json`));
  assertClose([reply.samples, reply.logWeights], [saved.samples, saved.logWeights], 1e-4);
});

Deno.test("so does each other family, and each kind of user's target", async () => {
  for (const { name } of [...Deno.readDirSync(FIXTURE)].filter(({ isDirectory }) => isDirectory)) {
    const [card, saved] = ["card", "draws"].map((file) =>
      JSON.parse(Deno.readTextFileSync(`${FIXTURE}${name}/${file}.json`))
    );
    const send = serving(card, Deno.readFileSync(`${FIXTURE}${name}/model.safetensors`));
    const { samples, logWeights } = await (await send({ count: 2, steps: 3 })).json();
    assertClose([samples, logWeights], [saved.samples, saved.logWeights], 1e-3, name);
  }
});

Deno.test("a damaged or newer model is refused with the reason", async () => {
  const send = (changes, bytes = weights) => serving({ ...card, ...changes }, bytes)({});
  await assertRefused(send({ formatVersion: 2 }), 422, /newer Probity/);
  await assertRefused(
    send({ architecture: { ...card.architecture, width: 1e9 } }),
    422,
    /architecture.width/,
  );
  await assertRefused(send({ target: "funnel10" }), 422, /"own" cannot be used/, /origin/);
  await assertRefused(send({}, weights.slice(0, -9)), 422, /"own" cannot be used/, /safetensors/);
  await assertRefused(send({}, weights.slice().fill(255, -4)), 422, /finite/);
});
