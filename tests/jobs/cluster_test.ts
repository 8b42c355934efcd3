import assert from "node:assert/strict";
import { assertRefused } from "../support/app.ts";
import { startBucket } from "../support/bucket.ts";
import { clientOf } from "../support/jobs.ts";
import { eventually, probity, ROOT, startServer, startWorker } from "../support/processes.ts";
import { freePort, HAS_REDIS, startRedis } from "../support/redis.ts";

const SAMPLER = {
  kind: "train-sampler",
  target: "gmm25",
  method: "tb",
  width: 8,
  depth: 1,
  steps: 4,
  updates: 1500,
};

Deno.test("two servers and two workers, each with a disk of its own, lose no job", {
  ignore: !HAS_REDIS,
}, async (t) => {
  await using redis = await startRedis(),
    bucket = startBucket(),
    stack = new AsyncDisposableStack();
  const start = async (own, ...flags) =>
    stack.use(
      await own(
        bucket.env,
        "--queue",
        redis.url,
        "--files",
        "s3://bucket/p",
        "--threads",
        "1",
        ...flags,
      ),
    );
  const [one, two] = await Array.fromAsync(
    [1, 2],
    async () => clientOf(await start(startServer, "--kinds", "none")),
  );
  const doomed = await start(startWorker),
    succeeded = (id) => two.until(id, ({ state }) => state === "succeeded");
  const underWay = (id) => one.until(id, ({ progress }) => progress?.done > 0);

  await t.step(
    "a worker is killed in mid-job, and the other makes the model that both servers serve",
    async () => {
      const { id } = await one.submit({ ...SAMPLER, name: "own" });
      await underWay(id);
      doomed.kill("SIGKILL");
      await start(startWorker);
      assert.equal((await succeeded(id)).attempts, 2);
      const [a, b] = await Promise.all(
        [one, two].map((client) => client.ask("/v1/samples", { model: "own", count: 5, seed: 1 })),
      );
      assert.deepEqual(a, b);
    },
  );

  await t.step("Redis is killed with one job running and others waiting", async () => {
    await start(startWorker, "--kinds", "fit");
    const data = { file: await one.upload(`${ROOT}docs/examples/commute.csv`) };
    const running = await one.submit({ ...SAMPLER, seed: 2 }),
      waiting = await two.submit({ ...SAMPLER, updates: 10 });
    await underWay(running.id);
    const fit = await two.submit({ kind: "fit", data, formula: "mode ~ cost + time | income" });
    await redis.kill();
    const refused = await one.fetch("/v1/jobs");
    assert.ok(refused.headers.has("retry-after"));
    await assertRefused(refused, 503, /job queue/);
    assert.equal(
      (await one.ask("/v1/samples", { model: "gmm25-osds", count: 5 })).samples.length,
      5,
    );
    assert.match(await (await one.fetch("/metrics")).text(), /^probity_queue_up 0$/m);
    await redis.start();
    for (const client of [one, two]) {
      await eventually(async () => "jobs" in await (await client.fetch("/v1/jobs")).json());
    }
    const [, , { result }] = await Array.fromAsync(
      [running, waiting, fit],
      ({ id }) => succeeded(id),
    );
    assert.equal(result.logLikelihood.toFixed(2), "-512.24");
  });
});

Deno.test("a queue or a store that cannot be used is explained at the start, with no password", async () => {
  for (
    const [flags, pattern] of [
      [["--queue", `redis://:hunter2@127.0.0.1:${freePort()}`], /Cannot use Redis at 127/],
      [["--queue", "hunter2"], /must be like redis:/],
      [["--files", "/mnt/shared"], /as --data/],
      [["--kinds", "fit,sample"], /--kinds has "sample"/],
    ]
  ) {
    const { code, stderr } = await probity(["worker", ...flags]);
    assert.deepEqual(
      [code, pattern.test(stderr), stderr.includes("hunter2")],
      [2, true, false],
      stderr,
    );
  }
});
