import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { assertReads, assertRefuses, fixture, plain, read, TRIPS } from "../fixtures/tables/mod.ts";

const CSV = 'id,mode,cost\n1,car,0.1\n2,vélo,-1234.5\n3,"bus, night",\n';
const SPACED = 'id  mode cost\n 1  car  .1\n 2\tvélo -1.2345E3\n 3  "bus, night" .\n';
const utf16 = (text: string) => Buffer.from(text, "utf16le");

const SAVED_AS = {
  "no last line feed": CSV.trimEnd(),
  "a byte-order mark": `\ufeff${CSV}`,
  "CRLF and Control-Z": `${CSV.replaceAll("\n", "\r\n")}\x1a`,
  "CR": CSV.replaceAll("\n", "\r"),
  "UTF-16": utf16(`\ufeff${CSV}`),
  "unmarked big-endian UTF-16": utf16(CSV).swap16(),
  "Windows-1252": Buffer.from(CSV, "latin1"),
  "semicolons and decimal commas": "id;mode;cost\n1;car;0,1\n2;vélo;−1.234,5\n3;bus, night;#N/A",
  "tabs and decimal commas": "id\tmode\tcost\n1\tcar\t0,1\n2\tvélo\t-1 234,5\n3\tbus, night\tNULL",
  "Excel's hint": "sep=:\nid:mode:cost\n1:car:0.1\n2:vélo:-1,234.5\n3:bus, night:n/a",
  "white space": SPACED,
  "white space, a title and a note": `Trips made in 2024\n${SPACED}Source: survey 7\n`,
  "stray spaces": ' id , mode , cost\n1, car , 0.1\n2, "vélo", -1234.5 \n3, "bus, night" , NA\n',
  "white space and decimal commas": 'id mode cost\n1 car 0,1\n2 vélo -1234,5\n3 "bus, night" NA',
  "a title": `Trips,,\n,,\n${CSV}`,
  "a title with a comma": `Trips, 2024\n${CSV}`,
  "a title with as many commas as the header": `Trips, Bern, spring\n\n${CSV}`,
  "lines of metadata": `Year:,2024\nRows:,3\n${CSV}`,
  "units": CSV.replace("\n", "\n-,,[CHF]\n"),
  "blank rows": `\n${CSV.replaceAll("\n", "\n,,\n\n")}`,
  "trailing separators": CSV.replaceAll("\n", ",,\n"),
  "a trailing separator on the data alone": CSV.replaceAll("\n", ",\n").replace("cost,", "cost"),
  "a short last row": CSV.replace('",', '"'),
  "notes and a total": `${CSV}Total,,-1234.4\n\nSource: Bern, 2023, 2024\n(3 rows)\n`,
  "a comment and a second header": CSV.replace("2,v", "# wave 2\nid,mode,cost\n2,v"),
};
for (const [how, file] of Object.entries(SAVED_AS)) {
  Deno.test(`a text file with ${how} gives the same table`, () => assertReads(file, TRIPS));
}

Deno.test("R's row names become a column of their own", async () => {
  for (const name of ["write_csv.csv", "write_csv2.csv", "write_table.dat", "write_table.tsv"]) {
    await assertReads(fixture(name), { column1: [1, 2, 3], ...TRIPS });
  }
});

Deno.test("1.234 is read only when the file or the user says what it means", async () => {
  await assertRefuses(
    "a;b\n1;7\n2;1.234",
    /"1.234" in column "b" on line 3 could be 1.234 or 1234.*`decimal`/,
  );
  await assertRefuses('a,b\n1,"1,234"', /could be 1234 or 1.234/);
  await assertRefuses("a;b\n1;1.5\n2;2,5", /"1.5" on line 2 but "2,5" on line 3/);
  await assertRefuses("a;b;c\n0.5;0,5;1.234", /column "c"/);
  await assertReads("a;b\n1;1.234", { a: [1], b: [1234] }, { decimal: "," });
  await assertReads("a;b\n1;1.234", { a: [1], b: [1.234] }, { decimal: "." });
  await assertReads("a;b\n0.5;1.234", { a: [0.5], b: [1.234] });
  await assertReads("a\tb\n0,5\t1.234", { a: [0.5], b: [1234] });
  await assertReads("a\tb\n1\t1,234\n2\t0,123", { a: [1, 2], b: [1.234, 0.123] });
  await assertReads("a,b\n1,1.234", { a: [1], b: [1.234] });
  await assertReads("a;b\n1;1,2", { a: [1], b: ["1,2"] }, { decimal: "." });
});

Deno.test("numbers are read as spreadsheets display them", async () => {
  await assertReads(
    "a\tb\tc\td\n$1,200.50\t12.3%\t1'000\t$1\n($3)\t7%\t12,34,567\t€1\n4-\t-Inf\t１２\t$2",
    {
      a: [1200.5, -3, -4],
      b: [0.123, 0.07, -Infinity],
      c: [1000, 1234567, 12],
      d: ["$1", "€1", "$2"],
    },
  );
});

Deno.test("what only resembles a number stays text, as it was typed", async () => {
  await assertReads(
    "n,id,code,flag,date,hex\n1,9007199254740992,007,TRUE,1.2.2024,0x1F\n2,9007199254740993,7.0,no,18-25,1e\n3,5,A7,yes,-,1_0",
    {
      n: [1, 2, 3],
      id: ["9007199254740992", "9007199254740993", "5"],
      code: ["007", "7.0", "A7"],
      flag: ["TRUE", "no", "yes"],
      date: ["1.2.2024", "18-25", "-"],
      hex: ["0x1F", "1e", "1_0"],
    },
  );
});

Deno.test("in text, a program's NA is empty and a person's N/A is an answer", () =>
  assertReads("n,a\n1,NA\n2,N/A\n3,None\n4,", { n: [1, 2, 3, 4], a: [null, "N/A", "None", null] }));

Deno.test("repeated and missing names are made distinct", () =>
  assertReads("x,__proto__,,x,X\n1,2,3,4,5", {
    "x (column 1)": [1],
    ["__proto__"]: [2],
    column3: [3],
    "x (column 4)": [4],
    X: [5],
  }));

Deno.test("sparse rows of data are not taken for notes", async () => {
  await assertReads("m,x,y,z\ncar,1,2,3\nbus,,,\ntotal,1,1,1\ntotal,2,2,2\nair,4,,", {
    m: ["car", "bus", "total", "total", "air"],
    x: [1, NaN, 1, 2, 4],
    y: [2, NaN, 1, 2, NaN],
    z: [3, NaN, 1, 2, NaN],
  });
});

Deno.test("a row's place is its line in the file", async () => {
  const table = await read('Title\r\n\r\na,b\r\n1,"x\r\ny"\r\n\r\n2,z');
  assert.deepEqual([table.place(0), table.place(1)], ["line 4", "line 7"]);
});

Deno.test("a doubtful layout is refused with its line, and the options settle it", async () => {
  const twoHeaders = "time,cost\nmin,CHF\n1,2\n3,4";
  await assertRefuses(twoHeaders, /line 1 and line 2.*`headerLine`/);
  await assertReads(twoHeaders, { time: [1, 3], cost: [2, 4] }, { headerLine: 1 });
  await assertReads(twoHeaders, { min: [1, 3], CHF: [2, 4] }, { headerLine: 2 });
  await assertRefuses("1,car\n2,bus", /no names: line 1 has "1"/);
  await assertReads("1,2\n3,4", { 1: [3], 2: [4] }, { headerLine: 1 });
  await assertRefuses("a,b\n1,2,5\n2,3,5", /3 cells on line 2.*header on line 1 has 2/);
  await assertRefuses("a b c\n1 2 3\n4 5\n6 7 8", /2 cells on line 3.*Write NA/);
  await assertRefuses('a,b\n1,2\n3,"x\n4,5', /quote on line 3/);
  await assertRefuses('a,b\n1,"x"y\n4,"z"', /quote on line 2/);
  await assertReads('"Trips\na~b\n1~2', { a: [1], b: [2] }, { headerLine: 2, separator: "~" });
  await assertRefuses(CSV, /line 9 is empty/, { headerLine: 9 });
  await assertRefuses(CSV, /whole number/, { headerLine: 0 });
  await assertRefuses(CSV, /`separator` is ";;"/, { separator: ";;" });
  await assertRefuses("a,b\n", /no data under the header on line 1/);
  await assertRefuses(" \n", /empty/);
});

Deno.test("text in another code page is refused until it is named", async () => {
  const russian = Buffer.from("n,a\n1,\xef\xee\xe5\xe7\xe4", "latin1");
  await assertRefuses(russian, /line 2.*`encoding`/);
  await assertReads(russian, { n: [1], a: ["поезд"] }, { encoding: "windows-1251" });
  await assertRefuses(Buffer.from("n,a\n1,\x83o\x83X", "latin1"), /line 2.*shift_jis/);
  await assertRefuses(russian, /not known/, { encoding: "klingon" });
  await assertRefuses(
    Buffer.concat([Buffer.from(CSV), Buffer.from("4,\xff,1", "latin1")]),
    /utf-8.*line 5/,
  );
  await assertRefuses(`${CSV}4,\0,1`, /Line 5 has a zero byte/);
});

Deno.test("other formats are refused by name, with what to save instead", async () => {
  await assertRefuses(fixture("trips.rds"), /gzip.*write\.csv/);
  await assertRefuses(fixture("trips.sav"), /SPSS.*CSV/);
  await assertRefuses(fixture("trips.xpt"), /SAS.*CSV/);
  await assertRefuses(Buffer.from("d0cf11e0a1b11ae1", "hex"), /\.xls .*\.xlsx/);
  await assertRefuses("PAR1\x15\x04", /Parquet/);
  await assertRefuses(Uint8Array.from({ length: 256 }, (_, byte) => byte), /unknown binary/);
  await assertRefuses('[{"a": 1}]', /JSON/);
  await assertRefuses("<html><table>", /HTML/);
});

Deno.test("a long file is read across its pieces, and lets timers run", async () => {
  const n = Array.from({ length: 60_000 }, (_, row) => row);
  const file = `n,text\r\n${n.map((row) => `${row},"é\r\n""${row % 7}"""\r\n`).join("")}`;
  await read(CSV);
  let ran = false;
  setTimeout(() => ran = true);
  const table = await read(file);
  assert.ok(ran);
  assert.deepEqual(plain(table), { n, text: n.map((row) => `é\n"${row % 7}"`) });
  assert.equal(table.place(59_999), "line 120000");
});

Deno.test("the limit on cells is exact, and is met before the rest is parsed", async () => {
  assert.equal((await read(CSV, {}, { cells: 9 })).rows, 3);
  await assert.rejects(read(CSV, {}, { cells: 8 }), { fault: "over_limit" });
  await assert.rejects(read(`a,b\n${"1,2\n".repeat(1e5)}"`, {}, { cells: 99 }), {
    fault: "over_limit",
  });
  await assert.rejects(read("a,".repeat(40_000)), { fault: "over_limit", message: /columns/ });
});
