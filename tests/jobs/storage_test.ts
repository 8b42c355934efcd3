/** What every store of files must do. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { diskStorage } from "../../src/jobs/disk_store.ts";
import { S3Storage } from "../../src/jobs/s3_store.ts";
import { startBucket } from "../support/bucket.ts";
import { temporaryFolder } from "../support/processes.ts";

const add = (store, text) => store.add(new Blob([text]).stream());
const LONG = "Long enough for several parts, each unlike the last.";

/** Each gives a store as one machine has it. */
const KINDS = {
  "a shared folder": (path) => () => diskStorage(path),
  "a bucket": (path, { settings }) => () =>
    new S3Storage({ ...settings, partBytes: 16 }, diskStorage(`${path}/${crypto.randomUUID()}`)),
};

for (const [name, kind] of Object.entries(KINDS)) {
  Deno.test(`in ${name}, files reach other machines whole, stay their owner's, and expire unless kept`, async () => {
    using folder = temporaryFolder();
    await using bucket = startBucket();
    const open = kind(folder.path, bucket), here = open(), there = open(), ids = [];
    for (const text of ["", "short", LONG]) {
      const { id, bytes } = await add(here.of("ada"), text), found = await there.of("ada").get(id);
      assert.deepEqual([id, bytes, found.bytes], [
        createHash("sha256").update(text).digest("hex"),
        text.length,
        text.length,
      ]);
      assert.equal(await new Response(await found.open()).text(), text);
      assert.equal(Deno.readTextFileSync(await there.of("ada").pathOf(id)), text);
      for (const owner of ["", "bo"]) {
        assert.equal(await there.of(owner).get(id) ?? await there.of(owner).pathOf(id), undefined);
      }
      ids.push(id);
    }
    assert.equal(await there.of("").get(`../owners/ada/files/${ids[0]}`), undefined);
    const left = () => Promise.all(ids.map(async (id) => !!await open().of("ada").get(id)));
    await there.expire(new Date(Date.now() - 60_000), new Set());
    assert.deepEqual(await left(), [true, true, true]);
    await there.expire(new Date(Date.now() + 60_000), new Set([ids[1]]));
    assert.deepEqual(await left(), [false, true, false]);
  });
}

Deno.test("a bucket's damaged object is noticed, its outage passes, and its other objects are left alone", async () => {
  using folder = temporaryFolder();
  await using bucket = startBucket();
  const open = KINDS["a bucket"](folder.path, bucket), { id } = await add(open().of(""), "true");
  bucket.objects.get(`p/files/${id}`).content = new Blob(["false"]);
  await assert.rejects(open().of("").pathOf(id), /damaged/);
  bucket.objects.set(`p/backup/files/${id}`, { time: "2000-01-01T00:00:00Z" });
  await open().expire(new Date(Date.now() + 60_000), new Set());
  assert.deepEqual([...bucket.objects.keys()], [`p/backup/files/${id}`]);
  bucket.state.down = true;
  await assert.rejects(add(open().of(""), "x"), { fault: "unavailable", message: /AccessDenied/ });
});
