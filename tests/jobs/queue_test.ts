/** What every queue must do, and the worker on one. */
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Redis } from "ioredis";
import { suitedKinds } from "../../src/hosts/cli/shift.ts";
import { RedisQueue } from "../../src/jobs/redis/redis_queue.ts";
import { SqliteQueue } from "../../src/jobs/sqlite_queue.ts";
import { work } from "../../src/jobs/work.ts";
import { range } from "../support/numbers.ts";
import { eventually, ROOT, sleep, temporaryFolder } from "../support/processes.ts";
import { HAS_REDIS, startRedis } from "../support/redis.ts";

const [UPLOAD, ARTIFACT] = ["a", "b"].map((digit) => digit.repeat(64));
const TASK = { kind: "edit", a: 1, b: { c: 2, d: [] }, text: { file: UPLOAD } };
const SUCCESS = { result: { fine: true, none: [] }, artifacts: { x: ARTIFACT } },
  MODEL = { ...SUCCESS, card: { kind: "k" } };
const ON_REDIS = { ignore: !HAS_REDIS, sanitizeOps: false, sanitizeResources: false };

/** `open` gives another connection to the same queue, with the methods of the nameless owner too. */
function queueTest(title, test) {
  const run = async (connect) => {
    using opened = new DisposableStack();
    await test(async (settings) => {
      const queue = opened.use(await connect(settings));
      return Object.assign(queue, queue.of(""));
    });
  };
  Deno.test(`in SQLite, ${title}`, async () => {
    using folder = temporaryFolder();
    await run((settings) => new SqliteQueue(folder.path, settings));
  });
  Deno.test(`in Redis, ${title}`, ON_REDIS, async () => {
    await using redis = await startRedis();
    await run((settings) => RedisQueue.open(redis.url, settings));
  });
}

queueTest("jobs are taken in order, once each, and their events tell the story", async (open) => {
  const queue = await open(), other = await open();
  const first = await queue.submit(TASK, { name: "mine" }), second = await queue.submit(TASK, {});
  assert.deepEqual(await other.get(first.id), first);
  const leases = [await other.claim(), await queue.claim()];
  assert.deepEqual([leases.map(({ id }) => id), leases[0].task, await queue.claim()], [
    [first.id, second.id],
    TASK,
    undefined,
  ]);
  await leases[0].report({ stage: "half", done: 1, total: 2 });
  await leases[0].finish(MODEL);
  await leases[1].finish({ code: "invalid", detail: "No." });
  const { state, result, model } = await queue.get(first.id),
    events = await queue.events(first.id, 0);
  assert.deepEqual([state, result, model], ["succeeded", SUCCESS.result, "mine"]);
  assert.deepEqual(events.map(({ data }) => data.state ?? data.stage), [
    "queued",
    "running",
    "half",
    "succeeded",
  ]);
  assert.deepEqual(await queue.events(first.id, events[1].id), events.slice(2));
  assert.deepEqual([...await queue.models()], [["mine", {
    card: MODEL.card,
    artifacts: SUCCESS.artifacts,
  }]]);
  const ids = async (filter) => (await queue.list({ limit: 9, ...filter })).map(({ id }) => id);
  assert.deepEqual(
    [
      await ids(),
      await ids({ state: "failed" }),
      await ids({ before: second.id }),
      await ids({ limit: 1 }),
      await ids({ before: "none" }),
    ],
    [[second.id, first.id], [second.id], [first.id], [second.id], []],
  );
});

queueTest(
  "a key gives its job back even when the queue is full, but only for the same task",
  async (open) => {
    const queue = await open({ capacity: 2 }),
      job = await queue.submit(TASK, { key: "k", name: "n" });
    await assert.rejects(queue.submit(TASK, { name: "n" }), { fault: "conflict" });
    await queue.submit(TASK, {});
    await assert.rejects(queue.submit(TASK, {}), { fault: "busy" });
    assert.equal(
      (await queue.submit({ text: TASK.text, b: { d: [], c: 2 }, a: 1, kind: "edit" }, {
        key: "k",
        name: "n",
      })).id,
      job.id,
    );
    await assert.rejects(queue.replay({ ...TASK, a: 2 }, "k"), /used for another request/);
    await queue.cancel(job.id);
    assert.equal((await queue.submit(TASK, { name: "n" })).state, "queued");
  },
);

queueTest("an owner sees nothing of another's, and may use the same key and name", async (open) => {
  const queue = await open(), [mine, theirs] = ["a", "b"].map((owner) => queue.of(owner));
  const { id } = await mine.submit(TASK, { key: "k", name: "n" });
  await theirs.cancel(id);
  const lease = await queue.claim();
  await lease.finish(MODEL);
  assert.deepEqual([lease.owner, (await mine.get(id)).state], ["a", "succeeded"]);
  for (const other of [theirs, queue]) {
    const seen = [
      other.get(id),
      other.replay(TASK, "k"),
      other.list({ limit: 9 }),
      other.events(id, 0),
      other.models(),
    ];
    assert.deepEqual(await Promise.all(seen), [undefined, undefined, [], [], new Map()]);
    assert.notEqual((await other.submit(TASK, { key: "k", name: "n" })).id, id);
  }
});

queueTest(
  "a worker takes only its kinds, never a cancelled job, and may hand one back",
  async (open) => {
    const queue = await open(),
      jobs = await Array.fromAsync(["fit", "fit", "edit"], (kind) => queue.submit({ kind }, {}));
    await queue.cancel(jobs[0].id);
    assert.deepEqual([await queue.claim(["tare"]), (await queue.claim(["edit"])).id], [
      undefined,
      jobs[2].id,
    ]);
    await (await queue.claim()).release();
    assert.equal((await queue.claim()).id, jobs[1].id);
    assert.deepEqual((await queue.unfinished()).map(({ kind, state }) => `${kind} ${state}`), [
      "fit running",
      "edit running",
    ]);
  },
);

queueTest("a silent worker loses its job, and can then change nothing", async (open) => {
  const queue = await open({ leaseMilliseconds: 40 }),
    { id } = await queue.submit(TASK, {}),
    stale = await queue.claim();
  const other = await open({ leaseMilliseconds: 2000 }),
    fresh = await eventually(() => other.claim());
  await stale.finish({ code: "internal", detail: "Late." });
  assert.deepEqual([await stale.renew(), await fresh.renew(), (await queue.get(id)).attempts], [
    false,
    true,
    2,
  ]);
  await queue.cancel(id);
  await fresh.finish(SUCCESS);
  assert.deepEqual([await fresh.renew(), (await queue.get(id)).state], [false, "cancelled"]);
});

queueTest("a job that keeps killing its worker is given up", async (open) => {
  const queue = await open({ leaseMilliseconds: 20 }), { id } = await queue.submit(TASK, {});
  const failure = await eventually(
    async () => (await queue.claim(), (await queue.get(id)).failure),
  );
  assert.match(failure.detail, /stopped 10 times/);
});

queueTest(
  "a job that is handed back is never given up, and one owner cannot fill the queue",
  async (open) => {
    const queue = await open({ capacity: 2, share: 0.5 }), { id } = await queue.submit(TASK, {});
    for (const _ of range(12)) await (await queue.claim()).release();
    assert.equal((await queue.claim()).id, id);
    await assert.rejects(queue.submit(TASK, {}), { fault: "busy" });
    await queue.of("other").submit(TASK, {});
  },
);

queueTest("only the latest progress is kept", async (open) => {
  const queue = await open(), { id } = await queue.submit(TASK, {}), lease = await queue.claim();
  for (const done of range(205)) await lease.report({ stage: "s", done });
  assert.deepEqual(
    (await queue.events(id, 0)).slice(1, 3).map(({ data }) => data.state ?? data.done),
    ["running", 5],
  );
});

queueTest(
  "old jobs expire, but not those that are unfinished or made a named model",
  async (open) => {
    const queue = await open(), later = () => new Date(Date.now() + 1000), ids = [];
    for (const options of [{ key: "k" }, { name: "kept" }]) {
      ids.push((await queue.submit({ kind: "edit" }, options)).id);
      await (await queue.claim()).finish(MODEL);
    }
    ids.push((await queue.submit(TASK, {})).id);
    await queue.expire(new Date(0));
    assert.equal((await queue.models()).size, 2);
    assert.deepEqual(await queue.expire(later()), new Set([UPLOAD, ARTIFACT]));
    assert.deepEqual((await queue.list({ limit: 9 })).map(({ id }) => id), [ids[2], ids[1]]);
    assert.deepEqual([[...(await queue.models()).keys()], await queue.replay(TASK, "k")], [
      ["kept"],
      undefined,
    ]);
    await queue.cancel(ids[2]);
    assert.deepEqual(await queue.expire(later()), new Set([ARTIFACT]));
  },
);

queueTest(
  "a full disk fails its job with that cause, frees its drafts, and the worker goes on",
  async (open) => {
    const queue = await open(), stop = new AbortController(), drafts = new Set();
    const jobs = [await queue.submit(TASK, {}), await queue.submit(TASK, {})];
    const runner = {
      run({ id }) {
        drafts.add(id);
        return id === jobs[0].id
          ? Promise.reject(new Error("No space left on device (os error 28)"))
          : Promise.resolve(SUCCESS);
      },
      async tidy(over) {
        for (const id of await over([...drafts])) {
          drafts.delete(id);
          if (id === jobs[1].id) stop.abort();
        }
      },
    };
    await work(queue, runner, { stop: stop.signal, log() {} });
    const [full, next] = await Promise.all(jobs.map(({ id }) => queue.get(id)));
    assert.deepEqual([full.state, full.failure.code, next.state, drafts.size], [
      "failed",
      "disk_full",
      "succeeded",
      0,
    ]);
  },
);

Deno.test(
  "a machine with no GPU leaves language models to one that has, while that answers",
  ON_REDIS,
  async () => {
    await using redis = await startRedis();
    using queue = await RedisQueue.open(redis.url, { leaseMilliseconds: 300 });
    const takesEdits = async () =>
      suitedKinds(false, await queue.rollCall(false)).flat().includes("edit");
    assert.ok(await takesEdits());
    assert.ok(
      suitedKinds(true, await queue.rollCall(true))[0].includes("edit") && !await takesEdits(),
    );
    await sleep(310);
    assert.ok(await takesEdits());
  },
);

/** Each stored queue has a finished sampler named small, and a job that waits. */
async function assertOpens(queue, owner) {
  assert.deepEqual([...(await queue.of(owner).models()).keys()], ["small"]);
  const { id, task } = await queue.claim();
  assert.deepEqual(
    [task.kind, (await queue.of(owner).events(id, 0)).map(({ data }) => data.state)],
    ["generate", ["queued", "running"]],
  );
}

Deno.test("reading makes no files, each version of the database opens, and a newer one is refused", async () => {
  for (const [version, owner] of [[1, ""], [2, "ada"]]) {
    using folder = temporaryFolder(), empty = new SqliteQueue(`${folder.path}/none`);
    assert.deepEqual([await empty.claim(), await empty.expire(new Date()), [
      ...Deno.readDirSync(folder.path),
    ]], [undefined, new Set(), []]);
    using database = new DatabaseSync(`${folder.path}/jobs.sqlite`);
    database.exec(Deno.readTextFileSync(`${ROOT}tests/fixtures/jobs-v${version}.sql`));
    using queue = new SqliteQueue(folder.path);
    await assertOpens(queue, owner);
    database.exec("PRAGMA user_version = 3");
    assert.throws(() => new SqliteQueue(folder.path), /newer Probity/);
  }
});

Deno.test(
  "version 1 of the ledger opens with no tickets, and a newer one is refused",
  ON_REDIS,
  async () => {
    await using redis = await startRedis();
    const client = new Redis(redis.url);
    await client.pipeline(JSON.parse(Deno.readTextFileSync(`${ROOT}tests/fixtures/ledger-v1.json`)))
      .exec();
    using queue = await RedisQueue.open(redis.url);
    await assertOpens(queue, "ada");
    await client.set("probity:version", 2).finally(() => client.disconnect());
    await assert.rejects(RedisQueue.open(redis.url), /newer Probity/);
  },
);
