import assert from "node:assert/strict";
import { SaxesParser } from "saxes";
import { createApp } from "../../routes/app.ts";
import { readBinaryRecord } from "../../src/formats/binary_record.ts";
import { readNpy } from "../../src/formats/npy.ts";
import { denoServices } from "../../src/hosts/deno/services.ts";
import { samples } from "../../src/sampling/mod.ts";
import { plot } from "../../src/sampling/plot.ts";
import { accepted, assertRefused, post, services, warningCodes } from "../support/app.ts";
import { assertClose, sum } from "../support/numbers.ts";
import { draw, SAMPLES, target, weightedMean, WEIGHTS } from "./support.ts";

const model = "gmm25-osds";
/** From the nearest of the 25 means. Its mean square is 0.3 times the temperature. */
const offset = ([x]) => x - 5 * Math.max(-2, Math.min(2, Math.round(x / 5)));

Deno.test("a seed gives the same bytes on any number of threads, and a longer run extends a shorter", async () => {
  using pooled = denoServices({ threads: 2 });
  for (const body of [{ count: 30_001 }, { count: 2500, refine: true }]) {
    const send = async (app) =>
      await (await post(SAMPLES, { model, seed: 5, steps: 4, ...body }, {}, app)).text();
    assert.ok(await send(createApp(pooled)) === await send());
  }
  const [short, long] = [await draw({ model, count: 70 }), await draw({ model, count: 9000 })];
  assert.deepEqual(long.samples.slice(0, 70), short.samples);
  assert.deepEqual(long.logWeights.slice(0, 70), short.logWeights);
});

Deno.test("a request without a seed gets a fresh one, which repeats it", async () => {
  const [first, second] = [await accepted(SAMPLES, { model }), await accepted(SAMPLES, { model })];
  assert.notEqual(first.seed, second.seed);
  assert.deepEqual(await draw({ model, seed: first.seed }), first);
  assert.equal(first.samples.length, 1000);
});

Deno.test("the diagnostics are those of the weights in the reply", async () => {
  const reply = await draw({ model: "gmm40-osds", count: 5000, steps: 1, smooth: true });
  const { count: _, warnings: _w, passed: _p, metrics: _m, smoothedLogWeights, ...fields } =
    await accepted(WEIGHTS, {
      logWeights: reply.logWeights,
      smooth: true,
    });
  for (const [name, value] of Object.entries(fields)) {
    assert.equal(reply.diagnostics[name], value, name);
  }
  assert.deepEqual(reply.smoothedLogWeights, smoothedLogWeights);
});

Deno.test("weights are right at step counts that were never tuned", async () => {
  for (const steps of [3, 5, 7, 128]) {
    const { diagnostics } = await draw({
      model: "gmm40-osds",
      steps,
      count: steps > 8 ? 1000 : 8000,
    });
    assert.ok(
      diagnostics.reliable && Math.abs(diagnostics.logZ) < 4 * diagnostics.logZStandardError,
      `${steps} steps`,
    );
  }
});

Deno.test("another temperature has the closed-form log Z and variance, with or without refinement", async () => {
  for (
    const [temperature, refine] of [[0.5, false], [1.3, false], [0.2, { stages: 6, moves: 2 }]]
  ) {
    const reply = await draw({ model, steps: 4, count: 8000, temperature, refine });
    const { logZ, logZStandardError, reliable } = reply.diagnostics;
    const exact = Math.log(temperature) + (1 - 1 / temperature) * Math.log(25 * 2 * Math.PI * 0.3);
    assert.ok(reliable && Math.abs(logZ - exact) < 4 * logZStandardError, `${logZ}, not ${exact}`);
    assertClose(weightedMean(reply, (point) => offset(point) ** 2) / temperature, 0.3, 0.025);
  }
});

Deno.test("refinement improves poor draws, and its error allows for resampling", async () => {
  const body = { model: "dw4-falcon", steps: 1, count: 4000 };
  const plain = (await draw(body)).diagnostics,
    reply = await draw({ ...body, refine: { stages: 8, moves: 2 } });
  const { logZ, logZStandardError, ess, elbo } = reply.diagnostics;
  assert.ok(ess > 1.2 * plain.ess && elbo > plain.elbo, JSON.stringify([plain, reply.diagnostics]));
  assert.ok(Math.abs(logZ - 29.667) < 4 * logZStandardError);
  assert.ok(ess < (await accepted(WEIGHTS, { logWeights: reply.logWeights })).ess);
});

Deno.test("resampled draws have equal weights, in no order, and keep the verdict on the weighted ones", async () => {
  const body = { model, steps: 1, count: 6000, temperature: 0.5 };
  const [weighted, equal] = [await draw(body), await draw({ ...body, resample: true })];
  assert.deepEqual(equal.diagnostics, weighted.diagnostics);
  assert.deepEqual([...new Set(equal.logWeights)], [weighted.diagnostics.logZ]);
  assertClose(sum(equal.samples.map((point) => offset(point) ** 2)) / 6000, 0.15, 0.015);
  assert.ok(equal.samples.filter(([x], i) => x === equal.samples[i + 1]?.[0]).length < 10);
});

Deno.test("an effective sample size is reached without many draws to spare", async () => {
  for (const ess of [50, 6000]) {
    const { diagnostics } = await draw({ model: "gmm40-osds", steps: 1, ess });
    assert.ok(diagnostics.ess >= ess && diagnostics.ess < 1.4 * ess, `${diagnostics.ess}`);
  }
  assert.equal((await draw({ model, ess: 300, resample: true })).samples.length, 300);
  const hopeless = await draw({
    model: "manywell32-falcon",
    steps: 1,
    ess: 5000,
    temperature: 0.01,
  });
  assert.ok(warningCodes(hopeless).includes("ess_not_reached"));
});

Deno.test("every format holds the same numbers, and carries the verdict", async () => {
  const body = { model: "gmm40-osds", steps: 1, count: 25_000, seed: 1 }, json = await draw(body);
  const logWeights = json.logWeights.map((x) => x ?? -Infinity),
    rows = json.samples.flatMap((point, i) => [...point, logWeights[i]]);
  const get = async (accept, format) => {
    const response = await post(SAMPLES, { ...body, format }, { accept });
    assert.deepEqual(
      JSON.parse(response.headers.get("probity-verdict")).diagnostics,
      json.diagnostics,
    );
    return response;
  };
  const [head, ...lines] = (await (await get("text/csv")).text()).trimEnd().split("\n");
  assert.equal(head, "x1,x2,logWeight");
  assertClose(lines.join().replaceAll("Inf", "Infinity").split(",").map(Number), rows, 0);
  const array = readNpy(await (await get("text/csv", "npy")).bytes());
  assert.deepEqual(array.shape, [25_000, 3]);
  assertClose(array.data, rows, 0);
  const binary = readBinaryRecord(await (await get("application/x-safetensors")).bytes());
  assertClose(
    [[...binary.samples.data], [...binary.logWeights.data]],
    [json.samples, logWeights],
    0,
  );
});

Deno.test("the plot is well-formed, has a mark for each draw, and keeps a model's name as text", async () => {
  const reply = await samples(services.sampling, { model, count: 300, seed: 1 }),
    title = `<script>&"\u0001`;
  const parser = new SaxesParser(), tags = [], texts = [];
  parser.on("opentag", (tag) => tags.push(tag));
  parser.on("text", (text) => texts.push(text));
  parser.write(plot(title, target("gmm25"), reply, [1, 2])).close();
  assert.equal(tags.filter(({ name }) => name === "circle").length, 300);
  assert.ok(
    tags.some(({ attributes }) => attributes.d?.split("M").length === 26),
    "no contour rings all 25 modes",
  );
  assert.ok(texts.includes(`<script>&"\ufffd`));
});

Deno.test("bad requests are refused, and large ones before any work", async () => {
  const send = (body) => post(SAMPLES, { model, ...body });
  await assertRefused(send({ model: "gmm41" }), 422, /"gmm41"/, /dw4-falcon, .*funnel10-falcon/);
  await assertRefused(send({ model: "probit-emulator" }), 422, /no sampler/);
  await assertRefused(send({ model: "../models/gmm25-osds" }), 422, /no sampler/);
  await assertRefused(
    send({ count: 1e12 }),
    422,
    /`count` is 1,000,000,000,000, over the limit of [\d,]+/,
  );
  await assertRefused(send({ ess: 1e12 }), 422, /`ess`/, /over the limit/);
  await assertRefused(
    send({ model: "manywell32-falcon", count: 900_000, steps: 128 }),
    422,
    /128 steps/,
    /limit/,
  );
  await assertRefused(send({ steps: 129 }), 422, /`steps`/, /at most 128/);
  await assertRefused(send({ steps: 17, refine: true }), 422, /limit of 16/);
  await assertRefused(send({ count: 0 }), 422, /`count`/);
  await assertRefused(send({ count: 2.5 }), 422, /whole number/);
  await assertRefused(send({ count: 5, ess: 5 }), 422, /not both/);
  await assertRefused(send({ temperature: 0 }), 422, /`temperature`/);
  await assertRefused(send({ refine: { stages: 0 } }), 422, /stages/);
  await assertRefused(send({ format: "svg", axes: [1, 3] }), 422, /from 1 to 2/);
});
