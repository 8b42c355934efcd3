import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { z } from "zod";
import { counterfactuals } from "../../bench/editing/cases.ts";
import { app, assertRefused } from "../support/app.ts";
import { clientOf } from "../support/jobs.ts";
import { cacheIn, probity, ROOT, startServer, temporaryFolder } from "../support/processes.ts";

const SAMPLER = {
  kind: "train-sampler",
  target: "gmm25",
  width: 8,
  depth: 1,
  updates: 200,
  tuning: 5,
};
const ENDLESS = { ...SAMPLER, updates: 1e8 };

Deno.test("jobs over HTTP", async (t) => {
  using folder = temporaryFolder();
  await using server = await startServer("--data", folder.path, "--queue-size", "2");
  const client = clientOf(server), { paths } = await client.get("/openapi.json");
  const fits = (reply, path, method, status = 200) =>
    z.fromJSONSchema(paths[path][method].responses[status].content["application/json"].schema)
      .parse(reply);

  await t.step(
    "a sampler is trained on an uploaded table and served, and a bad target is refused at once",
    async () => {
      const data = { file: await client.upload(`${ROOT}docs/examples/commute.csv`) };
      const target = { kind: "linear", response: "income", features: ["cost.car"] };
      const { model, result } = await client.finish({
        kind: "train-sampler",
        target,
        data,
        width: 8,
        updates: 50,
        tuning: 32,
      });
      const { names, diagnostics } = await client.ask("/v1/samples", { model, seed: 1 });
      assert.deepEqual(names, ["(Intercept)", "cost.car", "(Noise)"]);
      assert.ok(Math.abs(diagnostics.logZ - result.reference.logZ) < 0.2);
      const flat = { kind: "train-sampler", target: { kind: "formula", energy: "x^2 + 0 * y" } };
      await assertRefused(client.send("/v1/jobs", flat), 422, /normalizable/);
    },
  );

  await t.step("an uploaded checkpoint is edited, watched, served and downloaded", async () => {
    const files = {}, edits = { file: await client.upload(`${ROOT}docs/examples/edits.csv`) };
    for (const name of ["config.json", "model.safetensors", "tokenizer.json"]) {
      files[name] = await client.upload(`${ROOT}models/countries-dense/${name}`);
    }
    const accepted = await client.send("/v1/jobs", {
        kind: "edit",
        model: { files },
        edits,
        name: "edited",
      }),
      location = accepted.headers.get("location");
    fits(await accepted.json(), "/v1/jobs", "post", 202);
    const events = await (await fetch(`${server.url}${location}/events`)).text();
    assert.match(
      events,
      /"queued"[^]*"running"[^]*event: progress\ndata: {"stage":"fitting targets"[^]*"succeeded"}\n\n$/,
    );
    const lastButOne = [...events.matchAll(/^id: (\d+)/gm)].at(-2)[1];
    assert.match(
      await (await fetch(`${server.url}${location}/events`, {
        headers: { "last-event-id": lastButOne },
      })).text(),
      /^id: \d+\nevent: state\n.*\n\n$/,
    );
    const job = fits(await client.get(location), "/v1/jobs/{id}", "get"),
      id = job.artifacts["model.safetensors"];
    assert.equal(
      createHash("sha256").update(await (await fetch(`${server.url}/v1/files/${id}`)).bytes())
        .digest("hex"),
      id,
    );
    const said = await client.ask("/v1/editing/generate", {
      model: "edited",
      prompt: "The capital of Japan is",
    });
    assert.match(fits(said, "/v1/editing/generate", "post").text, /^ Nairobi/);
    const judged = await client.ask("/v1/evaluate/edits", {
      model: "countries-dense",
      edited: { files: job.artifacts },
      edits,
    });
    assert.deepEqual(fits(judged, "/v1/evaluate/edits", "post").metrics, job.result.metrics);
  });

  await t.step(
    "a trained sampler, an emulator and a fit are served by the ordinary routes",
    async () => {
      const sampler = await client.finish(SAMPLER),
        emulator = await client.finish({
          kind: "train-emulator",
          examples: 1,
          steps: 3,
          name: "mine",
        });
      assert.equal(
        (await client.ask("/v1/samples", { model: sampler.model, count: 7 })).samples.length,
        7,
      );
      const body = {
        utilities: [[0, 0, 0]],
        covariance: [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        method: "emulator",
        model: emulator.model,
      };
      assert.ok(
        Math.abs((await client.ask("/v1/choice/probabilities", body)).probabilities[0][0] - 1 / 3) <
          1e-3,
      );
      const path = `${ROOT}docs/examples/commute.csv`,
        formula = "mode ~ cost + time",
        data = Deno.readTextFileSync(path);
      const { result } = await client.finish({
        kind: "fit",
        data: { file: await client.upload(path) },
        formula,
      });
      assert.deepEqual(result, await client.ask("/v1/choice/fit", { data, formula }));
      assert.ok((await client.ask("/v1/choice/predict", { data, model: result.model })).shares);
    },
  );

  await t.step(
    "a key is safe to resend, a full queue answers 429, and cancelling frees the worker",
    async () => {
      const key = { "idempotency-key": "once" },
        first = await client.submit(ENDLESS, key),
        second = await client.submit(ENDLESS);
      await client.until(first.id, ({ progress }) => progress);
      assert.equal((await client.submit(ENDLESS, key)).id, first.id);
      await assertRefused(client.send("/v1/jobs", SAMPLER, key), 422, /used for another request/);
      const full = await client.send("/v1/jobs", SAMPLER);
      assert.ok(Number(full.headers.get("retry-after")) > 0);
      await assertRefused(full, 429, /limit of 2 jobs/);
      assert.equal(
        (await client.ask("/v1/choice/probabilities", {
          utilities: [[0, 0]],
          covariance: [[1, 0], [0, 1]],
        })).probabilities[0][0],
        0.5,
      );
      assert.equal((await client.cancel(first.id)).state, "cancelled");
      await client.until(second.id, ({ progress }) => progress);
      await client.cancel(second.id);
      assert.deepEqual((await client.get("/v1/jobs?state=cancelled")).jobs.map(({ id }) => id), [
        second.id,
        first.id,
      ]);
    },
  );

  await t.step(
    "bad requests are refused before they are accepted, and never open a path",
    async () => {
      const edit = { kind: "edit", model: "countries-dense", edits: counterfactuals(1, 1) },
        config = new TextEncoder().encode('{"model_type": "t5"}');
      const t5 = (await (await client.send("/v1/files", config)).json()).id;
      const cases = [
        [{}, 422, /`kind` is missing/],
        [{ kind: "mine" }, 422, /must be "edit" or/],
        [{ ...edit, metod: "memit" }, 422, /no field "metod"/],
        [
          { ...edit, model: `${ROOT}models/countries-dense` },
          422,
          /There are countries-dense.*cannot name a path/,
        ],
        [{ ...edit, model: "gmm40-osds" }, 422, /no language model has that name/],
        [{ ...edit, edits: { file: "../jobs.sqlite" } }, 422, /`edits/],
        [{ ...edit, edits: { file: "0".repeat(64) } }, 422, /Upload it/],
        [
          { ...edit, edits: [{ prompt: "Paris is in", subject: "Rome", target_new: "x" }] },
          422,
          /"Rome" is not in the prompt/,
        ],
        [{ ...edit, model: { files: { "config.json": t5 } } }, 422, /"t5" is not supported/],
        [{ ...edit, name: "edited" }, 409, /already/],
        [{ ...SAMPLER, target: "gmm" }, 422, /gmm25/],
        [{ kind: "fit", data: "a,b", formula: "~~" }, 422, /formula/],
      ];
      for (const [body, status, pattern] of cases) {
        await assertRefused(
          client.send("/v1/jobs", body),
          status,
          pattern,
        );
      }
      for (
        const path of ["jobs/x", "jobs/x/events", "files/..%2Fjobs.sqlite"]
      ) await assertRefused(fetch(`${server.url}/v1/${path}`), 404, /There is no/);
      await assertRefused(fetch(`${server.url}/v1/jobs?limit=0`), 422, /`limit`/);
      await assertRefused(
        fetch(`${server.url}/v1/jobs/x`, { method: "PUT" }),
        405,
        /GET or DELETE/,
      );
      await assertRefused(
        client.send("/v1/editing/generate", {
          model: "countries-dense",
          prompt: "x",
          seconds: 0.001,
        }),
        422,
        /as a job of kind generate/,
      );
      const failed = await client.submit({
        kind: "fit",
        data: "a,b\n1,2\n",
        formula: "mode ~ cost",
      });
      assert.match(
        (await client.until(failed.id, ({ state }) => state === "failed")).failure.detail,
        /mode/,
      );
      await assertRefused(app.request("/v1/jobs"), 501, /no disk or threads/);
    },
  );

  await t.step("a suite checks an edit to the same figures here and on a server", async () => {
    using own = temporaryFolder();
    Deno.copyFileSync(`${ROOT}docs/examples/edits.csv`, `${own.path}/edits.csv`);
    const options = { cwd: own.path, env: cacheIn(own) };
    const { stdout } = await probity([
      "edit",
      "--model",
      "countries-dense",
      "--edits",
      "edits.csv",
      "--out",
      "new",
      "--json",
    ], options);
    const check = (edited) => ({
      name: edited,
      edits: { model: "countries-dense", edited, edits: "edits.csv" },
      thresholds: { efficacy: { min: 0.9, noise: 0 } },
    });
    Deno.writeTextFileSync(
      `${own.path}/suite.json`,
      JSON.stringify({ checks: [check("new"), check("countries-dense")] }),
    );
    for (const flags of [[], ["--url", server.url]]) {
      const ran = await probity(["eval", "suite.json", "--json", ...flags], options),
        { checks } = JSON.parse(ran.stdout);
      assert.deepEqual(
        [ran.code, ...checks.map(({ status }) => status)],
        [1, "passed", "failed"],
        ran.stdout,
      );
      assert.equal(
        checks[0].metrics.perplexityChange.value,
        JSON.parse(stdout).metrics.perplexityChange.value,
      );
    }
  });
  assert.doesNotMatch(server.log(), /rror/);
});

Deno.test("accepted jobs survive kill -9, and the running one resumes to the same model", async () => {
  using folder = temporaryFolder();
  const task = { ...SAMPLER, updates: 3000, tuning: 300 };
  let jobs;
  {
    await using server = await startServer("--data", folder.path);
    const client = clientOf(server);
    jobs = [await client.submit(task), await client.submit(task)];
    let first;
    await client.until(
      jobs[0].id,
      ({ progress }) => progress && progress.stage !== (first ??= progress.stage),
    );
    server.kill("SIGKILL");
  }
  await using server = await startServer("--data", folder.path);
  const client = clientOf(server), ended = [];
  for (const { id } of jobs) {
    ended.push(await client.until(id, ({ state }) => state === "succeeded"));
  }
  assert.deepEqual(ended.map(({ attempts }) => attempts), [2, 1]);
  assert.equal(ended[0].artifacts["model.safetensors"], ended[1].artifacts["model.safetensors"]);
  const stagesIn = (text) => new Set(text.match(/"stage":"[^"]+"/g)),
    events = await (await fetch(`${server.url}/v1/jobs/${jobs[0].id}/events`)).text();
  assert.ok(
    stagesIn(events.split('"attempts":2')[1]).size < stagesIn(events).size,
    "it started again from nothing",
  );
});
