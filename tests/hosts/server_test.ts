import assert from "node:assert/strict";
import { createApp } from "../../routes/app.ts";
import { ChoiceEngine, logLikelihood } from "../../src/choice/mod.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { denoServices } from "../../src/hosts/deno/services.ts";
import { assertRefused, LOG_LIKELIHOOD, post, PROBABILITIES, services } from "../support/app.ts";
import { BINARY, encode, toTensor } from "../support/binary.ts";
import { randomBody } from "../support/problems.ts";
import { probity, startServer } from "../support/processes.ts";

const LARGE = randomBody(4000, 10, 1);

Deno.test("any number of threads gives the same bytes, and the same refusals", async () => {
  for (const threads of [1, 3]) {
    using pooled = denoServices({ threads });
    const app = createApp(pooled),
      bad = { ...LARGE, weights: LARGE.chosen.map((_, i) => i < 3000 ? 1 : -1) };
    await assertRefused(post(LOG_LIKELIHOOD, bad, {}, app), 422, /weights\[3000\]/);
    for (
      const [path, body] of [[LOG_LIKELIHOOD, LARGE], [PROBABILITIES, {
        ...randomBody(200, 6, 2),
        method: "ghk",
        draws: 256,
      }]]
    ) {
      assert.equal(
        await (await post(path, body, {}, app)).text(),
        await (await post(path, body)).text(),
      );
    }
  }
});

Deno.test("an abandoned request starts no more chunks", async () => {
  const controller = new AbortController();
  let started = 0;
  const run = () => {
    started++;
    controller.abort();
    return Promise.resolve({ logProbabilities: [], errors: [] });
  };
  const engine = new ChoiceEngine({
    module: kernelModule("choice"),
    models: services.models,
    limits: services.choice.limits,
    pool: { threads: 1, run },
  });
  const request = Object.fromEntries(
    Object.entries(LARGE).map(([name, rows]) => [name, toTensor(rows)]),
  );
  await assert.rejects(
    logLikelihood(engine, { ...request, method: "ghk", gradient: false }, controller.signal),
    { name: "AbortError" },
  );
  assert.equal(started, 4);
});

Deno.test("an abandoned heavy row frees its thread for the next request", async () => {
  using pooled = denoServices({ threads: 1 });
  const app = createApp(pooled), controller = new AbortController();
  // This would take a minute or more.
  const body = JSON.stringify({
    ...randomBody(1, 100, 1),
    chosen: undefined,
    method: "ghk",
    draws: 65536,
    gradient: true,
  });
  const heavy = app.request(PROBABILITIES, { method: "POST", body, signal: controller.signal });
  await new Promise((resolve) => setTimeout(resolve, 200));
  const next = post(LOG_LIKELIHOOD, LARGE, {}, app);
  controller.abort();
  assert.deepEqual([(await heavy).ok, (await next).ok], [false, true]);
});

Deno.test("health answers while a large request is being computed", async () => {
  await using server = await startServer("--threads", "1");
  const body = encode({ ...LARGE, method: "ghk" });
  let finished = false, answers = 0;
  const large = fetch(server.url + LOG_LIKELIHOOD, { method: "POST", headers: BINARY, body })
    .finally(() => finished = true);
  // A server that computed on its main thread could answer only while the body was arriving.
  while (!finished) {
    answers += +((await (await fetch(`${server.url}/health`)).json()).status === "ok");
  }
  assert.ok((await (await large).bytes()).length > 4000 * 11 * 8);
  assert.ok(answers > 100, `${answers} answers`);
  assert.match(server.log(), /^Probity is listening on \S+\n$/);
});

Deno.test("a port that is in use is explained", async () => {
  await using server = await startServer();
  const { code, stderr } = await probity(["serve", "--port", new URL(server.url).port]);
  assert.equal(code, 2);
  assert.match(stderr, /Cannot listen.*--port/);
});
