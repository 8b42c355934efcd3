import assert from "node:assert/strict";
import { diskStorage } from "../../src/jobs/disk_store.ts";
import { expire, pair } from "../../src/jobs/pairing.ts";
import { RedisQueue } from "../../src/jobs/redis/redis_queue.ts";
import { S3Storage } from "../../src/jobs/s3_store.ts";
import { SqliteQueue } from "../../src/jobs/sqlite_queue.ts";
import { startBucket } from "../support/bucket.ts";
import { probity, temporaryFolder } from "../support/processes.ts";
import { HAS_REDIS, startRedis } from "../support/redis.ts";

const LATER = new Date(Date.now() + 86_400_000), WITH_REDIS = { ignore: !HAS_REDIS };

const STORES = {
  "a folder": (path) => diskStorage(path),
  "a bucket": (path, { settings }) =>
    new S3Storage({ ...settings, prefix: `${path.slice(1)}/` }, diskStorage(`${path}/copies`)),
};

for (const [name, storeAt] of Object.entries(STORES)) {
  Deno.test(
    `with ${name}, a queue keeps to one store, and leaves another queue's files`,
    WITH_REDIS,
    async () => {
      using folder = temporaryFolder();
      await using redis = await startRedis(), bucket = startBucket();
      using shared = await RedisQueue.open(redis.url), alone = new SqliteQueue(`${folder.path}/a`);
      const [store, other] = ["a", "b"].map((own) => storeAt(`${folder.path}/${own}`, bucket));
      const add = async () => (await store.of("ada").add(new Blob(["x"]).stream())).id;

      await Promise.all([pair(shared, store), pair(shared, store), pair(shared, store)]);
      await assert.rejects(pair(shared, other), /keeps its files elsewhere/);
      assert.deepEqual([await store.marks(), await other.marks()], [[await shared.mark()], []]);

      const id = await add();
      await expire(shared, store, LATER);
      assert.equal(await store.of("ada").get(id), undefined);

      await add();
      await pair(alone, store);
      await assert.rejects(expire(alone, store, LATER), /No file was removed/);
      await alone.of("").submit({ kind: "fit" }, {});
      await assert.rejects(expire(shared, store, LATER), /need them: sqlite/);
      assert.equal((await store.of("ada").get(id)).bytes, 1);

      await other.setMark(await shared.mark(), true);
      await pair(shared, other);
    },
  );
}

Deno.test("a worker with the wrong folder or database does not start", WITH_REDIS, async () => {
  using first = temporaryFolder(), second = temporaryFolder();
  await using redis = await startRedis();
  using queue = await RedisQueue.open(redis.url);
  await pair(queue, diskStorage(first.path));
  for (const [url, pattern] of [[redis.url, /same --files/], [`${redis.url}/99`, /out of range/]]) {
    const { code, stderr } = await probity(["worker", "--queue", url, "--data", second.path]);
    assert.deepEqual([code, pattern.test(stderr)], [2, true], stderr);
  }
});
