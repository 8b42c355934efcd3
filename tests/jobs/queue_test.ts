/** What every queue must do, and the worker on one. */
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { SqliteQueue } from "../../src/jobs/sqlite_queue.ts";
import { work } from "../../src/jobs/work.ts";
import { ROOT, temporaryFolder } from "../support/processes.ts";

const TASK = { kind: "edit", a: 1, b: { c: 2, d: 3 } },
  SUCCESS = { result: { fine: true }, artifacts: { x: "1" } };
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** `open` gives another connection to the same queue. */
function queueTest(title, test) {
  Deno.test(title, async () => {
    using folder = temporaryFolder(), opened = new DisposableStack();
    await test(
      (settings) => opened.use(new SqliteQueue(`${folder.path}/data`, settings)),
      `${folder.path}/data`,
    );
  });
}

queueTest("jobs are taken in order, once each, and their events tell the story", async (open) => {
  const queue = open(),
    other = open(),
    first = await queue.submit(TASK, { name: "mine" }),
    second = await queue.submit(TASK, {});
  const leases = [await other.claim(), await queue.claim()];
  assert.deepEqual([leases.map(({ id }) => id), leases[0].task, await queue.claim()], [
    [first.id, second.id],
    TASK,
    undefined,
  ]);
  await leases[0].report({ stage: "half", done: 1, total: 2 });
  await leases[0].finish({ ...SUCCESS, card: { kind: "k" } });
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
    card: { kind: "k" },
    artifacts: SUCCESS.artifacts,
  }]]);
  const ids = async (filter) => (await queue.list({ limit: 9, ...filter })).map(({ id }) => id);
  assert.deepEqual([
    await ids(),
    await ids({ state: "failed" }),
    await ids({ before: second.id }),
    await ids({ limit: 1 }),
  ], [[second.id, first.id], [second.id], [first.id], [second.id]]);
});

queueTest(
  "a key gives its job back even when the queue is full, but only for the same task",
  async (open) => {
    const queue = open({ capacity: 2 }), job = await queue.submit(TASK, { key: "k", name: "n" });
    await assert.rejects(queue.submit(TASK, { name: "n" }), { fault: "conflict" });
    await queue.submit(TASK, {});
    await assert.rejects(queue.submit(TASK, {}), { fault: "busy" });
    assert.equal(
      (await queue.submit({ b: { d: 3, c: 2 }, a: 1, kind: "edit" }, { key: "k", name: "n" })).id,
      job.id,
    );
    await assert.rejects(queue.replay({ ...TASK, a: 2 }, "k"), /used for another request/);
    await queue.cancel(job.id);
    assert.equal((await queue.submit(TASK, { name: "n" })).state, "queued");
  },
);

queueTest("a silent worker loses its job, and can then change nothing", async (open) => {
  const queue = open({ leaseMilliseconds: 1 }),
    { id } = await queue.submit(TASK, {}),
    stale = await queue.claim();
  await sleep(5);
  const fresh = await open().claim();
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
  const queue = open({ leaseMilliseconds: 1 }), { id } = await queue.submit(TASK, {});
  while (await queue.claim()) await sleep(5);
  assert.match((await queue.get(id)).failure.detail, /stopped 10 times/);
});

queueTest(
  "a full disk fails its job with that cause, frees its drafts, and the worker goes on",
  async (open) => {
    const queue = open(),
      stop = new AbortController(),
      jobs = [await queue.submit(TASK, {}), await queue.submit(TASK, {})],
      drafts = new Set();
    const runner = {
      run({ id }) {
        drafts.add(id);
        if (id === jobs[0].id) {
          return Promise.reject(
            new Error("No space left on device (os error 28)"),
          );
        }
        setTimeout(() => stop.abort());
        return Promise.resolve(SUCCESS);
      },
      async tidy(isOver) {
        for (const id of drafts) if (await isOver(id)) drafts.delete(id);
      },
    };
    await work(queue, runner, stop.signal);
    const [full, next] = await Promise.all(jobs.map(({ id }) => queue.get(id)));
    assert.deepEqual([full.state, full.failure.code, next.state, drafts.size], [
      "failed",
      "disk_full",
      "succeeded",
      0,
    ]);
  },
);

queueTest(
  "reading makes no files, version 1 of the database opens, and a newer one is refused",
  async (open, path) => {
    assert.deepEqual([await open().list({ limit: 1 }), await open().claim()], [[], undefined]);
    assert.throws(() => Deno.statSync(path));
    Deno.mkdirSync(path);
    const database = new DatabaseSync(`${path}/jobs.sqlite`);
    database.exec(Deno.readTextFileSync(`${ROOT}tests/fixtures/jobs-v1.sql`));
    const queue = open();
    assert.deepEqual([[...(await queue.models()).keys()], (await queue.claim()).task.kind], [[
      "small",
    ], "generate"]);
    database.exec("PRAGMA user_version = 2");
    database.close();
    assert.throws(open, /newer Probity/);
  },
);
