import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { assertReads, assertRefuses, fixture, plain, read, TRIPS } from "../fixtures/tables/mod.ts";
import { workbook } from "../fixtures/tables/workbook.ts";
import { zip } from "../support/zip.ts";

const text = (value: string) => `<c t="inlineStr"><is><t>${value}</t></is></c>`;
const HEADER = `<row>${text("a")}${text("b")}</row>`;

Deno.test("a workbook from pandas is read", () => assertReads(fixture("pandas.xlsx"), TRIPS));

for (const kind of ["shared", "inline"]) {
  Deno.test(`the table is found in an untidy workbook with ${kind} strings`, async () => {
    const table = await read(fixture(`${kind}_strings.xlsx`));
    assert.deepEqual(plain(table), { ...TRIPS, chosen: ["TRUE", "FALSE", null] });
    assert.equal(table.place(2), 'row 7 of sheet "Trips & costs"');
  });
}

Deno.test("a sheet is chosen by name or position, even if hidden", async () => {
  const file = fixture("shared_strings.xlsx");
  for (const sheet of ["old", "3"]) await assertReads(file, { a: [1], b: [2] }, { sheet });
  await assertRefuses(file, /sheets are "Read me", "Empty", "Old"/, { sheet: "New" });
});

Deno.test("a formula with no value is refused", () =>
  assertRefuses(fixture("uncalculated.xlsx"), /column 2 of row 2 has never been calculated/));

Deno.test("prefixes, escapes, pronunciation guides and cells with no address are understood", () =>
  assertReads(
    workbook(
      `${HEADER}<x:row><x:c><x:v>1E-3</x:v></x:c><c t="inlineStr"><is><t>東_x000A_京</t><rPh><t>トウ</t></rPh></is></c></x:row>`,
    ),
    { a: [0.001], b: ["東\n京"] },
  ));

Deno.test("a zip bomb is refused, whether or not it admits its size", async () => {
  const bomb = workbook(" ".repeat(4e7));
  await assert.rejects(read(bomb), { fault: "over_limit", message: /unpacks/ });
  bomb.writeUInt32LE(1000, bomb.lastIndexOf("PK\x01\x02") + 24);
  await assertRefuses(bomb, /larger than it says/);
});

Deno.test("cells far to the right count against the limit", () =>
  assert.rejects(read(workbook(HEADER + '<row><c r="XFD1"><v>1</v></c></row>'.repeat(5000))), {
    fault: "over_limit",
  }));

Deno.test("damage, declared entities and other archives are refused", async () => {
  const file = Buffer.from(fixture("pandas.xlsx"));
  await assertRefuses(file.subarray(0, 2000), /ends too soon/);
  file[file.lastIndexOf("xl/worksheets/sheet1.xml") - 30] ^= 1;
  await assertRefuses(file, /cannot be unpacked/);
  const entity = '<!DOCTYPE x [<!ENTITY e "1">]>';
  await assertRefuses(workbook(`${HEADER}<row><c><v>&e;</v></c></row>`, entity), /XML/);
  await assertRefuses(zip({ "trips.csv": "a,b" }), /zip archive.*Unpack/);
  await assertRefuses(zip({ "content.xml": "" }), /OpenDocument/);
});
