import assert from "node:assert/strict";
import { tableFromJson } from "../../src/formats/tables/mod.ts";
import { LIMITS, plain, TRIPS } from "../fixtures/tables/mod.ts";

const fromJson = (data: unknown) => plain(tableFromJson(data, LIMITS));

Deno.test("records and columns give the same table", () => {
  assert.deepEqual(fromJson({ ...TRIPS, cost: [0.1, -1234.5, null] }), TRIPS);
  assert.deepEqual(
    fromJson([
      { id: 1, mode: " car", cost: 0.1 },
      { cost: "-1234.5", mode: "vélo", id: 2 },
      { id: 3, mode: "bus, night" },
    ]),
    TRIPS,
  );
});

Deno.test("booleans are numbers, and so are strings if the whole column is", () => {
  assert.deepEqual(
    fromJson({
      a: [true, false],
      b: ["NA", "2"],
      c: [1, "x"],
      d: ["1,234", "1"],
      e: ["9007199254740993", "1"],
    }),
    { a: [1, 0], b: [NaN, 2], c: ["1", "x"], d: ["1,234", "1"], e: ["9007199254740993", "1"] },
  );
});

Deno.test("a record's missing field is empty, whatever its name", () => {
  assert.deepEqual(fromJson([{ constructor: 1 }, {}]), { constructor: [1, NaN] });
});

Deno.test("inline data of the wrong shape are refused with the place", () => {
  const cases: [unknown, RegExp][] = [
    ["a,b", /array of rows/],
    [[], /empty/],
    [[{ a: 1 }, [2]], /an array as row 2/],
    [[{ a: { b: 1 } }], /"a" has an object in row 1/],
    [{ a: 1 }, /"a" is 1/],
    [{ a: [1, 2], b: [1] }, /"b" has 1 values, but "a" has 2/],
  ];
  for (const [data, message] of cases) {
    assert.throws(() => fromJson(data), { name: "InputError", message });
  }
});

Deno.test("records that share no fields count as the table they would fill", () => {
  const records = Array.from({ length: 2000 }, (_, row) => ({ [`x${row}`]: 1 }));
  assert.throws(() => fromJson(records), { fault: "over_limit" });
  assert.throws(() => tableFromJson(TRIPS, { cells: 8 }), { fault: "over_limit" });
});
