import assert from "node:assert/strict";
import { EDIT_COLUMN, editsOf, subjectEnd } from "../../src/editing/edits.ts";
import { readRecords, recordsOf } from "../../src/formats/read_records.ts";

const encode = (text) => new TextEncoder().encode(text);
const read = async (file) =>
  editsOf(await readRecords(typeof file === "string" ? encode(file) : file, EDIT_COLUMN)).map((
    { place: _, ...edit },
  ) => edit);

const EDIT = {
  prompt: "The capital of São Tomé is",
  subject: "São Tomé",
  answer: "NA",
  oldAnswer: "007",
  paraphrases: ["São Tomé, they say, is run from"],
  neighbours: [{ prompt: "Gabon is run from", answer: "007" }],
};
const {
  prompt,
  subject,
  answer,
  oldAnswer,
  paraphrases: [paraphrase],
  neighbours: [{ prompt: near }],
} = EDIT;
const EASY = {
  prompt,
  subject,
  target_new: answer,
  ground_truth: oldAnswer,
  rephrase_prompt: paraphrase,
  locality_prompt: near,
  locality_ground_truth: oldAnswer,
};

Deno.test("every layout gives the same edit", async () => {
  const layouts = [
    EASY,
    {
      prompt,
      subject,
      targetNew: answer,
      ground_truth: [oldAnswer],
      rephrase: paraphrase,
      locality: { Relation_Specificity: [{ prompt: near, ground_truth: [[oldAnswer, "alias"]] }] },
    },
    {
      subject,
      src: prompt,
      pred: "ignored",
      alt: answer,
      answers: [oldAnswer],
      rephrase: paraphrase,
      loc: near,
      loc_ans: oldAnswer,
    },
    {
      case_id: 1,
      requested_rewrite: {
        prompt: "The capital of {} is",
        subject,
        target_new: { str: answer, id: "Q1" },
        target_true: { str: oldAnswer },
      },
      paraphrase_prompts: [paraphrase],
      neighborhood_prompts: [near],
    },
  ];
  for (const record of layouts) {
    const line = JSON.stringify(record);
    assert.deepEqual(await read(`\uFEFF[${line}]`), [EDIT]);
    assert.deepEqual(await read(JSON.stringify(record, null, 2)), [EDIT]);
    assert.deepEqual(await read(`${line}\r\n\r\n${line}\r\n`), [EDIT, EDIT]);
  }
});

Deno.test("a table reads the same however it was saved, and its cells stay text", async () => {
  const names = Object.keys(EASY),
    row = (cells, separator) =>
      cells.map((cell) => cell.includes(separator) ? `"${cell}"` : cell).join(separator);
  for (const separator of [",", ";", "\t"]) {
    const titled = [
      "Edits for March",
      "",
      row(names.map((name) => name.toUpperCase().replace("_", " ")), separator),
      "",
      row(Object.values(EASY), separator),
    ].join("\r\n");
    const codes = [...titled].map((letter) => letter.charCodeAt(0));
    for (
      const file of [
        titled,
        Uint8Array.from(codes),
        new Uint8Array(Uint16Array.of(0xfeff, ...codes).buffer),
      ]
    ) assert.deepEqual(await read(file), [EDIT]);
  }
});

Deno.test("the subject is its last mention as whole words", () => {
  assert.equal(subjectEnd({ prompt: "Mali, unlike Malibu, is", subject: "Mali" }), 4);
  assert.equal(subjectEnd({ prompt: "C++ (C++) is", subject: "C++" }), 8);
  assert.equal(subjectEnd({ prompt: "東京は", subject: "東京" }), 2);
});

Deno.test("faults are named by their record, all at once", async () => {
  const check = (records, pattern) => assert.throws(() => editsOf(recordsOf(records)), pattern);
  check([], /no edits/);
  check([EASY, 3], /record 2 is not an object/);
  check([{ ...EASY, target_new: " " }], /record 1 has no `target_new`/);
  check([{ ...EASY, subject: { name: "x" } }], /`subject` must be text/);
  check([{ ...EASY, prompt: `${subject} ${"x".repeat(3000)}` }], /over the limit of 2,000/);
  check(Array(10_001).fill(EASY), /over the limit of 10,000/);
  check(
    [EASY, { ...EASY, prompt: "The capital of são tomé is" }, { ...EASY, target_new: "Rome" }],
    /In record 2, the subject "São Tomé" is not in the prompt .* capitals differ.\nThe edits in record 1 and record 3 conflict: .* "NA" and "Rome"/,
  );
  await assert.rejects(
    read("prompt,subject,target_new\nA is,A,x\nB is,C,y\n"),
    /In line 3, the subject "C"/,
  );
  await assert.rejects(read('{"a": 1}\n{"a": 2}\n{"a"'), /not valid JSON on line 3/);
});
