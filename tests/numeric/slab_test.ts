import assert from "node:assert/strict";
import { buffersOf } from "../../src/hosts/deno/chunk_messages.ts";
import { Random } from "../../src/numeric/random.ts";
import { shortLived } from "../../src/numeric/slab.ts";
import { range } from "../support/numbers.ts";

Deno.test("short arrays start at zero and never overlap", () => {
  const random = new Random(1);
  const arrays = range(500).map((k) => {
    const length = random.integer(200), own = shortLived(k % 2 ? Uint8Array : Float64Array, length);
    assert.deepEqual([...own], Array(length).fill(0));
    return own.fill(1 + k % 255);
  });
  arrays.forEach((own, k) => assert.ok(own.every((x) => x === 1 + k % 255), `${k}`));
});

Deno.test("sending a short array to another thread leaves its neighbours whole", () => {
  const [kept, short, long] = [2, 2, 1000].map((n) => shortLived(Float64Array, n).fill(n));
  const record = { short, long }, copy = structuredClone(record, { transfer: buffersOf(record) });
  assert.deepEqual([[...kept], [...copy.short], copy.long.length], [[2, 2], [2, 2], 1000]);
  assert.equal(long.length, 0);
});
