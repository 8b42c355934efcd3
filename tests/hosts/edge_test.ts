import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { miniflareOf } from "../../bench/serving/miniflare.ts";
import { createApp } from "../../routes/app.ts";
import { denoServices } from "../../src/hosts/deno/services.ts";
import { accepted, assertRefused, LOG_LIKELIHOOD, post, PROBABILITIES } from "../support/app.ts";
import { BINARY, encode } from "../support/binary.ts";
import { clientOf } from "../support/jobs.ts";
import { range } from "../support/numbers.ts";
import { randomBody } from "../support/problems.ts";
import {
  ADDRESS,
  ROOT,
  run,
  startProcess,
  startServer,
  temporaryFolder,
} from "../support/processes.ts";
import { zip } from "../support/zip.ts";
import { SCORE, storedScorers } from "../symmetry/scorers.ts";

const KEY = "k".repeat(24), SCORERS = `${ROOT}tests/fixtures/scorer-v1`;
const OWN_MODELS = [
  SCORERS,
  ...["formula-tb", "choice-sbg", "particles-vgs"].map((name) =>
    `${ROOT}tests/fixtures/sampler-v1/${name}`
  ),
];

async function startWorker(folder, variables) {
  const worker = miniflareOf(folder, variables), url = (await worker.ready).origin;
  return {
    url,
    request: (path, init) => fetch(url + path, init),
    [Symbol.asyncDispose]: () => worker.dispose(),
  };
}

/** At least one request for every stateless route. */
async function requests() {
  const data = Deno.readTextFileSync(`${ROOT}docs/examples/commute.csv`),
    fit = { data, formula: "mode ~ cost + time | income" };
  const options = [
    ...["exact", "ep", "ghk", "emulator"].map((method) => ({ method })),
    ...[{ family: "t", df: 4 }, { family: "gumbel" }].map((errors) => ({ errors })),
  ];
  const { samples } = await accepted("/v1/samples", { model: "gmm25-osds", count: 200, seed: 1 });
  const archived = (files) =>
    zip(
      Object.fromEntries(files.map((text, k) => [`${k}.safetensors`, Uint8Array.fromBase64(text)])),
    );
  return [
    ...[PROBABILITIES, LOG_LIKELIHOOD].flatMap((path) =>
      options.map((
        own,
      ) => [path, { ...randomBody(5, own.method === "exact" ? 4 : 10, 1), ...own, gradient: true }])
    ),
    [LOG_LIKELIHOOD, encode(randomBody(5000, 10, 2)), BINARY],
    [LOG_LIKELIHOOD, gzipSync(JSON.stringify(randomBody(5, 3, 2))), { "content-encoding": "gzip" }],
    ["/v1/choice/fit", fit],
    ["/v1/choice/predict", { data, model: (await accepted("/v1/choice/fit", fit)).model }],
    ...[
      { model: "dw4-falcon", count: 3000 },
      { model: "gmm40-osds", steps: 1, folds: "invert", format: "csv" },
      { model: "funnel10-osds", refine: true, format: "svg" },
      ...["formula-tb", "choice-sbg", "particles-vgs"].map((model) => ({ model, steps: 2 })),
    ].map((body) => ["/v1/samples", { count: 100, seed: 1, ...body }]),
    ["/v1/energies", { target: "gmm25", points: [[1, 2]] }],
    ["/v1/evaluate/weights", { logWeights: [0, 1, null] }],
    ["/v1/evaluate/samples", { samples, target: "gmm25", seed: 1 }],
    ["/v1/evaluate/choice", {
      probabilities: range(40).map(() => [0.3, 0.7]),
      chosen: range(40).map((i) => i % 2),
    }],
    ["/v1/symmetry/basis", { group: "SO(3)", input: "T2", output: "T1" }],
    ...storedScorers().flatMap(({ name, request }) =>
      [
        request,
        ...name === "nfn-np" ? [{ files: archived(Object.values(request.files)).toBase64() }] : [],
      ]
        .map((own) => [SCORE, { ...own, model: name, embed: true }])
    ),
  ];
}

Deno.test("the Workers bundle", { sanitizeResources: false, sanitizeOps: false }, async (t) => {
  using folder = temporaryFolder(), services = denoServices({ threads: 0, models: OWN_MODELS });
  const flags = ["--out", folder.path, ...OWN_MODELS.flatMap((path) => ["--models", path])];
  const built = await run(Deno.execPath(), ["task", "edge", ...flags], { cwd: ROOT }),
    app = createApp(services);
  assert.match(built.stdout, /MiB gzipped/, built.stderr);
  await using edge = await startWorker(folder.path);

  await t.step(
    "gives Deno's bytes on every stateless route, and 501 with a reason on the rest",
    async () => {
      const all = await requests();
      for (const [path, body, headers] of all) {
        const [there, here] = await Array.fromAsync(
          [edge, app],
          async (host) => (await post(path, body, headers, host)).text(),
        );
        assert.ok(!here.startsWith('{"type":"about:blank"'), here);
        assert.equal(there, here, path);
      }
      const { paths } = await (await edge.request("/openapi.json")).json();
      for (
        const [path, { post: route }] of Object.entries(paths).filter(([path, { post }]) =>
          post && path.startsWith("/v1/")
        )
      ) {
        if (route.responses[501]) {
          await assertRefused(post(path, {}, {}, edge), 501, /no disk or threads|ONNX/);
        } else {assert.ok(
            all.some(([own]) => own === path),
            `${path} is not compared`,
          );}
      }
      for (
        const path of ["/", "/docs", "/playground/main.js", "/openapi.json", "/Info", "/nowhere"]
      ) {
        assert.equal(
          await (await edge.request(path)).text(),
          await (await app.request(path)).text(),
        );
      }
    },
  );
  await t.step("has limits of its own", async () => {
    await assertRefused(
      post(PROBABILITIES, { ...randomBody(3, 100, 3), gradient: true }, {}, edge),
      422,
      /limit of 2,097,152/,
    );
    await assertRefused(
      post(PROBABILITIES, gzipSync(new Uint8Array(2 ** 27)), { "content-encoding": "gzip" }, edge),
      413,
      /8388608/,
    );
  });
  await t.step("asks for a key, and forwards a job to its operator's server", async () => {
    await using upstream = await startServer({ PROBITY_KEYS: KEY });
    await using guarded = await startWorker(folder.path, {
      PROBITY_KEYS: KEY,
      PROBITY_UPSTREAM: upstream.url,
    });
    await assertRefused(guarded.request("/v1/jobs"), 401);
    const client = clientOf(guarded, KEY),
      data = { file: await client.upload(`${ROOT}docs/examples/commute.csv`) };
    const { id } = await client.submit({ kind: "fit", data, formula: "mode ~ cost" });
    assert.match(await (await client.fetch(`/v1/jobs/${id}/events`)).text(), /"succeeded"/);
    await upstream[Symbol.asyncDispose]();
    await assertRefused(client.fetch("/v1/jobs"), 503, /does not answer/);
  });
});

Deno.test("the entry for Deno Deploy answers a likelihood, with only read and env permissions", async () => {
  const args = [
    "serve",
    "--allow-read",
    "--allow-env",
    "--host",
    "127.0.0.1",
    "--port",
    "0",
    "src/hosts/edge/deploy.ts",
  ];
  await using server = await startProcess(Deno.execPath(), args, ADDRESS, {
    cwd: ROOT,
    env: { PROBITY_KEYS: KEY },
  });
  const body = randomBody(3, 6, 1);
  assert.deepEqual(
    await clientOf(server, KEY).ask(LOG_LIKELIHOOD, body),
    await accepted(LOG_LIKELIHOOD, body),
  );
  await assertRefused(clientOf(server).send(LOG_LIKELIHOOD, body), 401);
});
