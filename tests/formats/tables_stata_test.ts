import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { assertReads, assertRefuses, fixture, plain, read, TRIPS } from "../fixtures/tables/mod.ts";

const labelsOf = (table, name) => table.columns.find((column) => column.name === name).labels;

for (const release of [114, 117, 118, 119]) {
  for (const order of ["little", "big"]) {
    Deno.test(`every type is read from pandas's ${order}-endian format ${release}`, async () => {
      const table = await read(fixture(`pandas_${release}_${order}.dta`));
      assert.deepEqual(plain(table), {
        bytes: [-127, 100, 0],
        ints: [-32767, 32740, 0],
        longs: [-2147483647, 2147483620, 0],
        floats: [0.1, 157.93, NaN],
        doubles: [0.1, -1e300, NaN],
        name: ["vélo", null, "NA"],
        digits: [10, NaN, 2.5],
        note: ["long", null, "long"],
        mode: [1, NaN, 0],
      });
      assert.deepEqual(labelsOf(table, "mode"), new Map([[0, "car"], [1, "vélo"]]));
    });
  }
}

Deno.test("haven's files for Stata 8, 12 and 15 keep their labels and missing codes", async () => {
  for (const version of [8, 12, 15]) {
    const table = await read(fixture(`haven_${version}.dta`));
    assert.deepEqual(plain(table), { mode: [-1, 2, NaN], size: [1, NaN, 3] });
    assert.deepEqual(labelsOf(table, "mode"), new Map([[-1, "none"], [2, "bus"]]));
    assert.equal(labelsOf(table, "size"), undefined);
  }
});

Deno.test("haven's long strings are read", () =>
  assertReads(fixture("haven_strl.dta"), {
    a: ["x", "y".repeat(3000)],
    b: ["z".repeat(3000), null],
  }));

Deno.test("the format 110 that R's foreign writes is read", async () => {
  const table = await read(fixture("foreign.dta"));
  assert.deepEqual(plain(table), { mode: [2, NaN, 1], name: ["a", "b", "c"], cost: TRIPS.cost });
  assert.deepEqual(labelsOf(table, "mode"), new Map([[1, "bus"], [2, "car"]]));
  assert.equal(table.place(1), "row 2");
});

Deno.test("an old file's code page can be named", async () => {
  const table = await read(fixture("pandas_114_little.dta"), { encoding: "windows-1251" });
  assert.equal(plain(table).name[0], "vйlo");
});

Deno.test("a Stata file's claims are checked before they are believed", async () => {
  const file = Buffer.from(fixture("pandas_118_little.dta"));
  await assertRefuses(file.subarray(0, file.indexOf("</data>") - 1), /ends too soon/);
  file.writeBigUInt64LE(2n ** 40n, file.indexOf("<N>") + 3);
  await assert.rejects(read(file), { fault: "over_limit" });
  await assert.rejects(read(file, {}, { cells: Infinity }), { fault: "malformed" });
  file.write("121", file.indexOf("118"));
  await assertRefuses(file, /format 121.*saveold/);
});
