import assert from "node:assert/strict";
import fc from "fast-check";
import { InputError } from "../../src/input_error.ts";
import { assertReads, fixture, plain, read } from "../fixtures/tables/mod.ts";
import { workbook } from "../fixtures/tables/workbook.ts";

const RUNS = { seed: 1, numRuns: 300 };

async function assertSurvives(file: string | Uint8Array) {
  try {
    plain(await read(file));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

const soup = (...pieces: string[]) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 60, size: "max" }).map((all) => all.join(""));

Deno.test("any text gives a table or a message", () =>
  fc.assert(
    fc.asyncProperty(
      soup(...',,;\t  \n\n\n\r".-01a#é%(', "1.234", "NA", "total", "sep="),
      assertSurvives,
    ),
    { ...RUNS, numRuns: 2000 },
  ));

Deno.test("any sheet gives a table or a message", () => {
  const cells = soup(
    "<c><v>1</v></c>",
    '<c t="str"><v>a</v></c>',
    '<c r="E1" t="b"><v>1</v></c>',
    "<c/>",
    "</row><row>",
    "</row><row>",
    "<row/>",
  );
  return fc.assert(
    fc.asyncProperty(cells, (xml) => assertSurvives(workbook(`<row>${xml}</row>`))),
    { ...RUNS, numRuns: 100 },
  );
});

for (const name of ["pandas_118_big.dta", "haven_8.dta", "foreign.dta", "inline_strings.xlsx"]) {
  Deno.test(`${name} with bytes changed gives a table or a message`, () => {
    const original = fixture(name),
      places = [...original.keys()].filter((at) => original[at] !== 0);
    const edits = fc.array(fc.tuple(fc.constantFrom(...places), fc.nat(255)), { maxLength: 4 });
    return fc.assert(
      fc.asyncProperty(edits, (changes) => {
        const file = original.slice();
        for (const [at, byte] of changes) file[at] = byte;
        return assertSurvives(file);
      }),
      { ...RUNS, numRuns: name.endsWith("xlsx") ? 100 : 300 },
    );
  });
}

Deno.test("numbers and quoted text come back exactly, in any dialect", () => {
  const number = fc.oneof(
    fc.double({ min: -1e15, max: 1e15, noNaN: true }).map((value) => value + 0),
    fc.tuple(fc.integer(), fc.nat(12)).map(([digits, places]) => Number(`${digits}e-${places}`)),
  );
  const text = soup(...'a ,;\t|"\n5').map((inner) => `<${inner}>`);
  const rows = fc.array(fc.tuple(number, text), { minLength: 1 });
  const dialect = fc.constantFrom(",.", ";,", ";.", "\t,", "\t.", "|.");
  return fc.assert(
    fc.asyncProperty(rows, dialect, (rows, [separator, mark]) => {
      const lines = rows.map(([x, text]) =>
        [0.5, x].map((value) => String(value).replace(".", mark)).concat(
          `"${text.replaceAll('"', '""')}"`,
        )
      );
      return assertReads(
        [["half", "x", "text"], ...lines].map((cells) => cells.join(separator)).join("\n"),
        { half: rows.map(() => 0.5), x: rows.map(([x]) => x), text: rows.map(([, text]) => text) },
      );
    }),
    RUNS,
  );
});

Deno.test("lines made to be slow are not", async () => {
  for (const unit of ['"', '"" ', ' "a,b",', '"a', "\\", "1 ", ",", " ", "\r", "1,1"]) {
    const start = performance.now();
    await assertSurvives(`a b\n1 2\n"${unit.repeat(300_000 / unit.length)}`);
    await assertSurvives(`a,b\n1,2\n${unit.repeat(300_000 / unit.length)}`);
    assert.ok(performance.now() - start < 10_000, JSON.stringify(unit));
  }
});
