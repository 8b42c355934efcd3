import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Random } from "../../src/numeric/random.ts";
import { unpacked } from "../../src/symmetry/scoring/data/collection.ts";
import { assertSurvivesDamage } from "../support/spoil.ts";
import { zip } from "../support/zip.ts";

async function contents(bytes, most = 1e6) {
  const folder = await unpacked(new Uint8Array(bytes), most) ?? [];
  return Object.fromEntries(
    [...folder].map((
      [name, file],
    ) => [name, Buffer.from(file.read(0, file.size)).toString("latin1")]),
  );
}
const namesIn = async (...given) => Object.keys(await contents(zip(...given)));

Deno.test("stored and deflated files come back whole, and a changed byte is noticed in either", async () => {
  const random = new Random(1),
    long = Array.from({ length: 40_000 }, () => random.integer(10)).join("");
  const files = { "a/long.txt": long, "empty.txt": "" };
  for (const method of [0, 8]) {
    const bytes = zip(files, { method });
    assert.deepEqual(await contents(bytes), files);
    bytes[1000] ^= 1;
    await assert.rejects(contents(bytes), /damaged/);
  }
});

Deno.test("names read alike from macOS and Windows, without what those leave in a folder", async () => {
  const litter = [
    "__MACOSX/set/._a.png",
    "set/.DS_Store",
    "set/",
    "set/Thumbs.db",
    "~$labels.xlsx",
  ];
  const files = (...names) => Object.fromEntries(names.map((name) => [name, "x"]));
  assert.deepEqual(await namesIn(files(...litter, "gru\u0308n/a.png", "./b.png")), [
    "./b.png",
    "grün/a.png",
  ]);
  assert.deepEqual(
    await namesIn(files("gr\x81n\\a.png", "gr\x94n\\a.png"), { encoding: "latin1" }),
    ["grön/a.png", "grün/a.png"],
  );
  const own = Buffer.from("猫.png"),
    extra = () => [0x75, 0x70, own.length + 5, 0, 1, 0, 0, 0, 0, ...own];
  assert.deepEqual(await namesIn(files("\xc3\xa8.png"), { encoding: "latin1", extra }), ["猫.png"]);
});

Deno.test("a password, another packing and a bomb are each refused by name", async () => {
  await assert.rejects(namesIn({ a: "x" }, { flags: 1 }), /has a password/);
  await assert.rejects(namesIn({ a: "x" }, { method: 14 }), /other than Deflate/);
  const bomb = zip({ a: new Uint8Array(2e6) });
  await assert.rejects(contents(bomb), /2,000,000, over the limit of 1,000,000/);
  bomb.writeUint32LE(10, bomb.indexOf("PK\x01\x02") + 24);
  await assert.rejects(contents(bomb), /damaged/);
});

Deno.test("a damaged archive is refused in words", async () => {
  for (const method of [0, 8]) {
    await assertSurvivesDamage(
      zip({ "a/b.png": "abcabcabc", "c.csv": "1,2" }, { method }),
      300,
      contents,
    );
  }
});
