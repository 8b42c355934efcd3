import assert from "node:assert/strict";
import { EDIT_COLUMN, editsOf } from "../../src/editing/edits.ts";
import { readRecords } from "../../src/formats/read_records.ts";
import { diskFolder } from "../../src/hosts/deno/disk_files.ts";
import { runTask, say } from "../editing/support.ts";
import { missing, SHARED } from "./shared.ts";

const DATA = `${SHARED}data/editing/`;
const stories = () => ({
  model: diskFolder(`${DATA}stories260K.bin`),
  tokenizer: diskFolder(`${DATA}tok512.bin`),
});

Deno.test("stories260K tells its published story", { ignore: missing }, async () => {
  const { text } = await runTask("generate", stories(), { prompt: [""], tokens: 70 }),
    published = Deno.readTextFileSync(`${SHARED}data/SOURCES.md`);
  assert.ok(text.startsWith(/begins: "(.+)"/.exec(published)[1]), text);
});

Deno.test("its girl takes a new name by default, and other stories stay as they were", {
  ignore: missing,
}, async () => {
  const prompt = "Once upon a time, there was a little girl named",
    others = ["One day, a boy named", "The dog saw a", "Tom and his mom went to the"];
  const { saved } = await runTask("edit", stories(), {
    edits: [{ prompt, subject: "little girl", target_new: "Mia" }],
  });
  const [story, ...after] = await say({ model: saved }, prompt, ...others),
    start = (text) => text.split(" ", 4).join(" ");
  assert.match(story, /^ Mia\. She/);
  assert.deepEqual(after.map(start), (await say(stories(), ...others)).map(start));
});

Deno.test("CounterFact's and ZsRE's own files are read", { ignore: missing }, async () => {
  for (const name of ["counterfact-edit-1k", "zsre_mend_train-1k"]) {
    const edits = editsOf(
      (await readRecords(Deno.readFileSync(`${DATA}${name}.json`), EDIT_COLUMN)).slice(0, 100),
    );
    assert.ok(
      edits.every(({ oldAnswer, paraphrases, neighbours: [neighbour] }) =>
        oldAnswer && paraphrases.length === 1 && neighbour.answer
      ),
      name,
    );
  }
});
