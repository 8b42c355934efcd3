import assert from "node:assert/strict";
import fc from "fast-check";
import { readJson } from "../../src/formats/read_json.ts";
import { jsonPieces } from "../../src/formats/write_json.ts";
import { InputError } from "../../src/input_error.ts";
import { Random } from "../../src/numeric/random.ts";
import { toTensor } from "../support/binary.ts";
import { range } from "../support/numbers.ts";

const read = (text) =>
  readJson(
    typeof text === "string" ? new TextEncoder().encode(text) : text,
    new Map([["x", "number"]]),
  );
const write = (value) => [...jsonPieces(value)].join("");

/** Long enough to be read in slices. */
const random = new Random(1), LONG = range(30000).map(() => [...random.normals(3)]);

Deno.test("doubles survive writing and reading with every digit", async () => {
  const row = fc.array(fc.double({ noNaN: true, noDefaultInfinity: true }).map((x) => x + 0), {
    minLength: 3,
    maxLength: 3,
  });
  const property = fc.asyncProperty(fc.array(row, { minLength: 1 }), async (rows) => {
    assert.deepEqual(await read(write({ x: toTensor(rows) })), { x: toTensor(rows) });
  });
  await fc.assert(property, { seed: 1 });
});

Deno.test("large tensors are written as JSON.stringify would write them", () => {
  const wide = [[LONG.flat(), LONG.flat()]], nested = { a: [1, "two"], b: undefined };
  assert.equal(
    write({ x: toTensor(LONG), y: { z: toTensor(wide) }, nested, log: toTensor([-Infinity]) }),
    JSON.stringify({ x: LONG, y: { z: wide }, nested, log: [null] }),
  );
});

Deno.test("a long body reads as JSON.parse reads it, whatever its strings hold", async () => {
  const others = {
    note: 'a "[quoted], {text}" \\',
    list: [1, [2]],
    none: [],
    inner: { list: [0] },
    flag: true,
  };
  for (const indent of [0, 2]) {
    assert.deepEqual(await read(JSON.stringify({ ...others, x: LONG }, null, indent)), {
      ...others,
      x: toTensor(LONG),
    });
  }
});

Deno.test("a fault deep in a long body is located", async () => {
  const text = (row) => JSON.stringify({ x: LONG.with(29000, "@") }).replace('"@"', row);
  await assert.rejects(read(text("[1,2]")), /x\[29000\] has 2 entries/);
  await assert.rejects(read(text("[1,NaN,3]")), /x\[29000\]\[1\] is "NaN"/);
  await assert.rejects(read(text("[1,2 3]")), /`x`, from row 2\d+ on, is not valid JSON/);
  await assert.rejects(read(text("[1,2,3]").slice(0, -1)), /cut short/);
  await assert.rejects(read(text("[1,2,3]").replace("]]}", "],]}")), /not valid JSON/);
  await assert.rejects(read(text(`[${"0,".repeat(3e6)}0]`)), /over the limit/);
});

Deno.test("a first row that promises more than the text holds allocates nothing for it", async () => {
  await assert.rejects(
    read(JSON.stringify({ x: [Array(200000).fill(0), ...Array(200000).fill([])] })),
    /x\[1\] has 0 entries/,
  );
});

Deno.test("long arrays in other fields are refused before any is parsed", async () => {
  const others = Object.fromEntries(range(20).map((i) => [`y${i}`, Array(30000).fill({})]));
  await assert.rejects(
    read(JSON.stringify(others).replace("{},", "{},oops,")),
    /"y2" is not a field that takes a long array/,
  );
});

Deno.test("a byte-order mark and UTF-16 read like plain UTF-8", async () => {
  const text = '{"x": [1.5, 2],\r\n"name": "é"}', expected = await read(text);
  const utf16 = (string) => new Uint8Array(Uint16Array.from(string, (c) => c.charCodeAt(0)).buffer);
  const swapped = (bytes) => bytes.map((_, i) => bytes[i ^ 1]);
  for (
    const variant of [
      `\uFEFF${text}`,
      utf16(text),
      utf16(`\uFEFF${text}`),
      swapped(utf16(`\uFEFF${text}`)),
    ]
  ) {
    assert.deepEqual(await read(variant), expected);
  }
});

Deno.test("damaged text is read or refused, and never crashes", async () => {
  const bytes = new TextEncoder().encode(JSON.stringify({ x: [[1, 2], [3, 4]], y: "z", w: [{}] }));
  const edit = fc.tuple(
    fc.nat(bytes.length - 1),
    fc.constantFrom(...new TextEncoder().encode('[]{},:"\\0e- \0n')),
  );
  const property = fc.asyncProperty(
    fc.array(edit, { minLength: 1, maxLength: 3 }),
    async (edits) => {
      const damaged = edits.reduce((copy, [at, byte]) => copy.with(at, byte), bytes);
      await read(damaged).catch((error) => assert.ok(error instanceof InputError, error));
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 1000 });
});
