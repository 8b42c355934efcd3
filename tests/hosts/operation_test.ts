// The real server, as an operator sets it up and as its clients then find it.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { request as nodeRequest } from "node:http";
import { DatabaseSync } from "node:sqlite";
import { deflateSync, gzipSync } from "node:zlib";
import { permissionsFor } from "../../bin/deno_arguments.js";
import { Gate } from "../../routes/gate/gate.ts";
import { Limiter } from "../../routes/gate/limiter.ts";
import { listen } from "../../src/hosts/deno/listen.ts";
import { describeBug } from "../../src/log.ts";
import { assertRefused, LOG_LIKELIHOOD, logLikelihood, PROBABILITIES } from "../support/app.ts";
import { clientOf } from "../support/jobs.ts";
import { range } from "../support/numbers.ts";
import { randomBody } from "../support/problems.ts";
import {
  eventually,
  probity,
  ROOT,
  run,
  sleep,
  startServer,
  temporaryFolder,
} from "../support/processes.ts";

const SMALL = randomBody(2, 3, 1), [ADA, BO] = ["a", "b"].map((letter) => letter.repeat(24));
/** It would take a minute or more. */
const HEAVY = {
  ...randomBody(1, 100, 1),
  chosen: undefined,
  method: "ghk",
  draws: 65536,
  gradient: true,
};
const SAMPLER = {
  kind: "train-sampler",
  target: "gmm25",
  method: "sbg",
  width: 8,
  updates: 5,
  tuning: 0,
};

/** `fetch` may not set Host. */
const statusWith = (url, headers) =>
  new Promise((resolve) =>
    nodeRequest(
      url,
      { headers, agent: false },
      (reply) => reply.resume().on("end", () => resolve(reply.statusCode)),
    ).end()
  );
const gauge = async (client, name) =>
  Number(
    new RegExp(`^probity_${name} (.*)`, "m").exec(await (await client.fetch("/metrics")).text())[1],
  );

/** A request that has sent its headers and half of its body. */
function stalled(client, path = LOG_LIKELIHOOD) {
  const bytes = new TextEncoder().encode(JSON.stringify(SMALL)),
    { readable, writable } = new TransformStream(),
    writer = writable.getWriter();
  const reply = client.fetch(path, { method: "POST", body: readable });
  writer.write(bytes.subarray(0, 9));
  return () => (writer.write(bytes.subarray(9)), writer.close(), reply);
}

Deno.test("with keys", async (t) => {
  using folder = temporaryFolder();
  const file = `${folder.path}/keys, as Notepad saves them.txt`;
  Deno.writeFileSync(
    file,
    Buffer.from(`\ufeff# The team\r\nAda: ${ADA}\r\n\r\n${BO}\r\n`, "utf16le"),
  );
  await using server = await startServer("--keys", file, "--concurrency", "4", "--rate", "100000");
  const [ada, bo, nobody] = [ADA, BO, undefined].map((key) => clientOf(server, key));

  await t.step("only a whole key opens the API, and the pages need none", async () => {
    await assertRefused(nobody.send(LOG_LIKELIHOOD, SMALL), 401, /missing/);
    for (const key of [ADA.slice(1), `${ADA}a`, ADA + ADA, `b${ADA.slice(1)}`]) {
      await assertRefused(clientOf(server, key).fetch("/v1/jobs"), 401, /not known/);
    }
    const statuses = (paths, headers) =>
      Promise.all(paths.map((path) => statusWith(server.url + path, headers)));
    assert.deepEqual(await statuses(["/", "/health", "/metrics", "/Info", "/v1/%6dodels"]), [
      200,
      200,
      401,
      401,
      401,
    ]);
    assert.deepEqual(await statuses(["/v1/models"], { "x-api-key": BO, host: "api.example.org" }), [
      200,
    ]);
  });
  await t.step("each key sees only its own jobs, files and models", async () => {
    const file = await ada.upload(`${ROOT}docs/examples/commute.csv`),
      { id, artifacts } = await ada.finish({ ...SAMPLER, name: "mine" });
    const draw = (client) => client.send("/v1/samples", { model: "mine", count: 1 });
    assert.equal((await (await draw(ada)).json()).target, "gmm25");
    for (
      const path of [
        `jobs/${id}`,
        `jobs/${id}/events`,
        `files/${file}`,
        `files/${artifacts["card.json"]}`,
      ]
    ) await assertRefused(bo.fetch(`/v1/${path}`), 404);
    await assertRefused(bo.fetch(`/v1/jobs/${id}`, { method: "DELETE" }), 404);
    await assertRefused(draw(bo), 422, /no sampler "mine"/);
    await assertRefused(
      bo.send("/v1/jobs", { kind: "fit", data: { file }, formula: "mode ~ cost" }),
      422,
      /not here/,
    );
    assert.deepEqual((await bo.get("/v1/jobs")).jobs, []);
    await bo.finish({ ...SAMPLER, target: "gmm40", name: "mine" });
    assert.deepEqual(
      await Array.fromAsync([ada, bo], async (own) => (await (await draw(own)).json()).target),
      ["gmm25", "gmm40"],
    );
  });
  await t.step("two keys' scorers are told apart on the threads that they share", async () => {
    const inputs = range(30_000).map(() => [1, 0]), answers = [];
    for (const [client, level] of [[ada, 1000], [bo, 0]]) {
      const data = range(40).map((i) => [Math.cos(i), i / 40, level + i / 40]);
      await client.finish({
        kind: "fit-scorer",
        name: "level",
        data,
        group: "O(2)",
        input: "T1",
        output: "T0",
        depth: 1,
        steps: 5,
        baseline: false,
      });
      answers.push(
        (await client.ask("/v1/symmetry/score", { model: "level", inputs })).outputs[0][0] > 500,
      );
    }
    assert.deepEqual(answers, [true, false]);
  });
  await t.step(
    "a client that sends requests ahead, and leaves, leaves no places taken",
    async () => {
      const connection = await Deno.connect({
        hostname: "127.0.0.1",
        port: +new URL(server.url).port,
      });
      await connection.write(
        Buffer.from(`GET /v1/models HTTP/1.1\r\nhost: x\r\nx-api-key: ${ADA}\r\n\r\n`.repeat(20)),
      );
      connection.close();
      await eventually(() =>
        server.entries().filter(({ route, key }) => route === "/v1/models" && key === "ada")
          .length === 20
      );
      assert.equal(await gauge(bo, "requests_active"), 1);
    },
  );
  await t.step("one key fills its half, both fill the server, and it recovers", async () => {
    const held = [stalled(ada), stalled(ada)];
    await eventually(async () => await gauge(bo, "requests_active") === 3);
    const refused = await ada.send(LOG_LIKELIHOOD, SMALL);
    assert.equal(refused.headers.get("retry-after"), "1");
    await assertRefused(refused, 429, /2 requests at once/);
    held.push(stalled(bo), stalled(bo));
    await eventually(async () =>
      (await (await ada.send(LOG_LIKELIHOOD, SMALL)).json()).status === 503
    );
    assert.equal((await nobody.get("/health")).status, "ok");
    for (const finish of held) {
      assert.deepEqual(await (await finish()).json(), await logLikelihood(SMALL));
    }
    await eventually(async () => await gauge(ada, "requests_active") === 1);
  });
  await t.step("the log and the metrics have each request, and nothing that was sent", async () => {
    await assertRefused(
      ada.fetch("/v1/jobs/secret-id?secret=1", { headers: { "x-request-id": "trace-12345" } }),
      404,
    );
    const reply = await ada.send("/secret-path", { secret: 1 }, { "x-request-id": '"secret"' }),
      id = reply.headers.get("x-request-id");
    await assertRefused(reply, 404);
    await eventually(() => server.entries().some((entry) => entry.id === id));
    const { route, status, key } = server.entries().find((entry) => entry.id === "trace-12345");
    assert.deepEqual([route, status, key], ["/v1/jobs/{id}", 404, "ada"]);
    const metrics = await (await ada.fetch("/metrics")).text();
    assert.doesNotMatch(
      JSON.stringify(server.entries()) + metrics,
      /secret|aaaaaaaa|bbbbbbbb|mine/,
    );
    assert.match(metrics, /^probity_requests_total\{route="\/v1\/samples",status="200"\} 3$/m);
    assert.match(
      metrics,
      /^probity_request_seconds_bucket\{route="\/v1\/samples",le="\+Inf"\} 4$/m,
    );
  });
});

Deno.test("without keys", async (t) => {
  await using server = await startServer(
    "--origin",
    "https://friend.example",
    "--max-body",
    "8",
    "--threads",
    "1",
  );
  const client = clientOf(server), json = JSON.stringify(SMALL);

  await t.step("another site's page cannot drive it, even by a name of its own", async () => {
    for (const origin of ["https://other.example", "null", "http://127.0.0.1:1"]) {
      await assertRefused(client.send("/v1/jobs", SAMPLER, { origin }), 403);
    }
    const status = (headers, path = "/v1/jobs") => statusWith(server.url + path, headers);
    const refused = [{ host: "rebound.example" }, { host: "localhost.rebound.example" }, {
      "sec-fetch-site": "same-site",
    }];
    const allowed = [{ origin: server.url }, { host: "localhost:8000" }, {
      host: "friend.example",
    }];
    assert.deepEqual(
      await Array.fromAsync([...refused, ...allowed], (headers) => status(headers)),
      [403, 403, 403, 200, 200, 200],
    );
    assert.equal(await status({ "sec-fetch-site": "cross-site" }, "/docs"), 200);
    const asked = await client.fetch(LOG_LIKELIHOOD, {
      method: "OPTIONS",
      headers: { origin: "https://friend.example" },
    });
    assert.deepEqual([asked.status, asked.headers.get("access-control-allow-origin")], [
      204,
      "https://friend.example",
    ]);
    assert.deepEqual((await client.get("/v1/jobs")).jobs, []);
  });
  await t.step(
    "a compressed body reads like a plain one, and is limited by what comes out",
    async () => {
      const send = (body, name, path = LOG_LIKELIHOOD) =>
        client.send(path, body, { "content-encoding": name });
      for (const [name, pack] of [["gzip", gzipSync], ["Deflate", deflateSync]]) {
        assert.deepEqual(
          await (await send(pack(json), name)).json(),
          await logLikelihood(SMALL),
        );
      }
      assert.equal(
        (await (await send(gzipSync(json), "gzip", "/v1/files")).json()).bytes,
        json.length,
      );
      for (const path of [LOG_LIKELIHOOD, "/v1/files"]) {
        await assertRefused(send(gzipSync(new Uint8Array(2 ** 26)), "gzip", path), 413, /inflated/);
      }
      await assertRefused(send(gzipSync(json).subarray(0, 40), "gzip"), 400);
      await assertRefused(send(gzipSync(json), "zstd"), 415, /gzip or deflate/);
      await assertRefused(client.send(LOG_LIKELIHOOD, new Uint8Array(2 ** 24)), 413);
      await assertRefused(
        client.fetch(LOG_LIKELIHOOD, {
          method: "POST",
          body: new Blob([new Uint8Array(2 ** 24)]).stream().pipeThrough(new TransformStream()),
        }),
        413,
      );
    },
  );
  await t.step("an ONNX model runs within the server's permissions", async () => {
    const [model, points] = await Array.fromAsync(
      ["equivariant.onnx", "points.json"],
      async (name) => (await client.fetch(`/playground/${name}`)).bytes(),
    );
    const body = new FormData();
    for (
      const [name, value] of Object.entries({
        model: new Blob([model]),
        inputs: new Blob([points]),
        group: "O(3)",
        input: "vector",
        output: "vector",
      })
    ) body.set(name, value);
    const reply = await (await client.fetch("/v1/symmetry/audit", { method: "POST", body })).json();
    assert.ok(reply.passed, reply.detail);
  });
  await t.step("work stops when its client goes away", async () => {
    const gone = new AbortController(),
      heavy = client.fetch(PROBABILITIES, {
        method: "POST",
        body: JSON.stringify(HEAVY),
        signal: gone.signal,
      });
    await eventually(async () => await gauge(client, "requests_active") === 2);
    await client.ask(LOG_LIKELIHOOD, SMALL);
    gone.abort();
    await assert.rejects(heavy);
    // A request is logged when its work is over.
    assert.equal(
      (await eventually(() => server.entries().find(({ route }) => route === PROBABILITIES)))
        .status,
      499,
    );
    assert.equal(
      (await client.ask(LOG_LIKELIHOOD, randomBody(2000, 10, 1))).contributions.length,
      2000,
    );
  });
});

Deno.test("told to stop, it answers what is under way, ends its streams, and hands its job back", async () => {
  using folder = temporaryFolder();
  await using server = await startServer(
    "--data",
    folder.path,
    "--host",
    "localhost",
    "--grace",
    "600",
  );
  using _silent = await Deno.connect({ hostname: "127.0.0.1", port: +new URL(server.url).port });
  const client = clientOf(server), { id } = await client.submit({ ...SAMPLER, tuning: 1e8 });
  await client.until(id, ({ state }) => state === "running");
  const events = await client.fetch(`/v1/jobs/${id}/events`), finish = stalled(client);
  await eventually(async () => await gauge(client, "requests_active") === 3);
  server.kill("SIGTERM");
  assert.match(await events.text(), /running/);
  assert.deepEqual(await (await finish()).json(), await logLikelihood(SMALL));
  assert.deepEqual([
    (await server.status).code,
    server.entries().find(({ job }) => job === id).outcome,
  ], [0, "stopped"]);
  await using next = await startServer("--data", folder.path);
  await clientOf(next).until(id, ({ attempts }) => attempts === 2);
});

Deno.test("a client that stalls in its body is dropped, and one that only waits for its answer is not", async () => {
  const gate = new Gate({
    keys: [],
    origins: [],
    rate: Infinity,
    concurrency: 9,
    heldBytes: 1e6,
    log() {},
  });
  const listener = await listen({ host: "127.0.0.1", port: 0 }, gate, async (request) => {
    await Array.fromAsync(request.body).catch(() => {});
    return sleep(400).then(() => new Response("late"));
  }, 100);
  const client = clientOf({ url: `http://127.0.0.1:${listener.port}` });
  assert.equal(await (await client.send("/", {})).text(), "late");
  using connection = await Deno.connect({ hostname: "127.0.0.1", port: listener.port });
  await connection.write(
    Buffer.from("POST / HTTP/1.1\r\nhost: localhost\r\ncontent-length: 9\r\n\r\n1"),
  );
  assert.equal(await connection.read(new Uint8Array(1)).catch(() => null), null);
  await eventually(() => gate.limiter.active === 0);
  await listener.close();
});

Deno.test("retention removes an old job and its files, and keeps a named model", async () => {
  using folder = temporaryFolder();
  await using first = await startServer("--data", folder.path);
  const [old] = await Array.fromAsync(
    [{}, { name: "kept", seed: 2 }],
    (own) => clientOf(first).finish({ ...SAMPLER, ...own }),
  );
  using database = new DatabaseSync(`${folder.path}/jobs.sqlite`, { timeout: 5000 });
  database.exec("UPDATE jobs SET finishedAt = '2020-01-01T00:00:00.000Z'");
  const files = () => [...Deno.readDirSync(`${folder.path}/files`)];
  for (const { name } of files()) Deno.utimeSync(`${folder.path}/files/${name}`, 0, 0);
  await using second = await startServer("--data", folder.path, "--retain", "30");
  await eventually(() => files().length === 2);
  await assertRefused(fetch(`${second.url}/v1/jobs/${old.id}`), 404);
  assert.equal(
    (await clientOf(second).ask("/v1/samples", { model: "kept", count: 1 })).target,
    "gmm25",
  );
});

Deno.test("an upload to a data directory that has become unusable is answered 503", async () => {
  using folder = temporaryFolder();
  await using server = await startServer("--data", `${folder.path}/data`);
  Deno.writeTextFileSync(`${folder.path}/data`, "");
  const upload = fetch(`${server.url}/v1/files`, { method: "POST", body: "a,b" });
  await assertRefused(upload, 503, /cannot use its data directory/);
});

Deno.test("an unsafe or unclear setting is refused at the start, and no key is repeated", async () => {
  for (
    const [flags, keys, pattern] of [
      [["--host", "0.0.0.0"], undefined, /--keys FILE.*--no-keys/],
      [[], "", /has no keys/],
      [[], "ada:hunter2", /line 1: a key needs 16/],
      [[], `a:${ADA},b:${ADA}`, /given already/],
      [["--no-keys"], ADA, /Give one/],
      [["--data", `${ROOT}README.md`], undefined, /must be a folder/],
      [["--data", ""], undefined, /must be a folder/],
      [["--queue", "redis://:hunter2%@127.0.0.1:1"], undefined, /percent-encoded/],
      [["--queue", "redis://127.0.0.1:1/jobs"], undefined, /DATABASE_NUMBER/],
      [["--origin", "example.org"], undefined, /must be like https/],
    ]
  ) {
    const { code, stderr } = await probity(["serve", "--port", "0", ...flags], {
      env: keys === undefined ? {} : { PROBITY_KEYS: keys },
    });
    assert.deepEqual(
      [code, pattern.test(stderr), /hunter2|aaaa/.test(stderr)],
      [2, true, false],
      stderr,
    );
  }
});

Deno.test("a client may burst for two seconds, then keeps to its rate, and bodies share a budget", () => {
  const limiter = new Limiter({ rate: 10, concurrency: 9, share: 0.5, heldBytes: 100 });
  const admitted = (client, now) =>
    range(50).filter(() => {
      try {
        return limiter.leave(limiter.enter(client, now), 0), true;
      } catch (error) {
        assert.deepEqual([error.fault, error.retryAfter], ["busy", 1]);
      }
    }).length;
  assert.deepEqual([admitted("a", 0), admitted("b", 0), admitted("a", 1000), admitted("a", 1e6)], [
    20,
    20,
    10,
    20,
  ]);
  const [c, d, e] = ["c", "d", "e"].map((client) => limiter.enter(client, 0));
  limiter.hold(c, 40), limiter.hold(d, 40);
  assert.throws(() => limiter.hold(c, 15), { fault: "busy" });
  assert.throws(() => limiter.hold(e, 30), { fault: "unavailable" });
  limiter.leave(c, 40);
  limiter.hold(e, 50);
});

Deno.test("a bug is logged by its place, without its message", () => {
  const entry = JSON.stringify(describeBug(new TypeError("secret\n    at secret")));
  assert.ok(/TypeError.*operation_test/.test(entry) && !entry.includes("secret"));
});

Deno.test("the server may write only its data, reach only its own port, and run nothing", async () => {
  using folder = temporaryFolder();
  const flags = permissionsFor(["serve", "--port=8123", "--data", "a/b,c"], ROOT, () => {});
  const wishes = [
    ...["a/b,c/jobs", "c", "."].map((path) => ({ name: "write", path })),
    ...[`${ROOT}models`, "."].map((path) => ({ name: "read", path })),
    ...["127.0.0.1:8123", "127.0.0.1:8124"].map((host) => ({ name: "net", host })),
    { name: "run" },
    { name: "ffi" },
  ];
  const input = `console.log(${
    JSON.stringify(wishes)
  }.map((own) => +(Deno.permissions.querySync(own).state === "granted")).join(""), Deno.env.get("PATH"))`;
  Deno.writeTextFileSync(`${folder.path}/ask.js`, input);
  const { stdout, stderr } = await run(Deno.execPath(), ["run", ...flags, "ask.js"], {
    cwd: folder.path,
  });
  assert.equal(stdout, "100101000 undefined\n", stderr);
});
