import assert from "node:assert/strict";
import { counterfactuals } from "../../bench/editing/cases.ts";
import { loadModel, openModel } from "../../src/editing/speaker.ts";
import { algebra, openDevice, runTask, say, shipped, textFile } from "./support.ts";

const model = shipped("larimar"), edits = counterfactuals(40, 1);
const share = (flags) => flags.filter(Boolean).length / flags.length;

Deno.test("facts are written, updated and forgotten across saved folders", async () => {
  const written = await runTask("edit", { model }, { edits });
  assert.equal(written.method, "larimar");
  assert.ok(
    written.passed && written.metrics.exactEfficacy.value === 1 &&
      written.metrics.exactParaphrase.value > 0.9,
  );
  const changed = await runTask("edit", { model: written.saved }, {
    edits: [{ ...edits[39], target_new: "Timbuktu 9" }],
  });
  const forgotten = await runTask("edit", { model: changed.saved }, {
    edits: edits.slice(0, 20),
    forget: true,
  });
  assert.deepEqual([
    forgotten.passed,
    forgotten.settings.facts,
    forgotten.metrics.exactEfficacy.value,
  ], [true, 20, 0]);
  const said = await say({ model: forgotten.saved }, ...edits.map(({ prompt }) => prompt));
  assert.deepEqual(said.slice(20), [
    ...edits.slice(20, 39).map(({ target_new }) => ` ${target_new}`),
    " Timbuktu 9",
  ]);
  assert.ok(
    share(edits.slice(0, 20).map(({ ground_truth }, i) => said[i].startsWith(` ${ground_truth}`))) >
      0.8,
  );
  const ledger = forgotten.saved.get("memory.ledger");
  assert.ok(!new TextDecoder().decode(ledger.read(0, ledger.size)).includes(edits[0].prompt));
});

Deno.test("forgetting takes a fact out of the memory itself, not only out of scope", async () => {
  using device = await openDevice("wasm"),
    loaded = await loadModel(await openModel({ model }, algebra), { device, algebra });
  const { larimar, tokenizer } = loaded,
    facts = edits.map(({ prompt, target_new }) => ({ prompt, answer: target_new }));
  const readout = async ({ prompt }) =>
    (await larimar.recall([tokenizer.encode(prompt)]))[0].readout;
  await larimar.write(facts.slice(0, 1));
  const alone = await readout(facts[0]);
  larimar.forget(facts.slice(0, 1));
  // The next fact takes the same row, and would be mixed with anything that was left there.
  await larimar.write(facts.slice(1, 2));
  larimar.forget(facts.slice(1, 2));
  await larimar.write(facts.slice(0, 1));
  assert.ok((await readout(facts[0])).every((x, i) => Math.abs(x - alone[i]) < 1e-6));
});

Deno.test("scope covers a paraphrase and a prompt after other text, but not a neighbour or another relation", async () => {
  const { saved } = await runTask("edit", { model }, {
    edits: [{ prompt: "The capital of Niger is", subject: "Niger", target_new: "Quito" }],
  });
  const prompt = [
    "Niger is governed from",
    "Peru pays in PEN. The capital of Niger is",
    "The capital of Nigeria is",
    "Niger is located in",
  ];
  const { completions } = await runTask("generate", { model: saved }, { prompt });
  assert.deepEqual(completions.map(({ memory }) => memory.inScope), [true, true, false, false]);
  assert.deepEqual(completions.map(({ text }) => text.split(".")[0]), [
    " Quito",
    " Quito",
    " Abuja",
    " Africa",
  ]);
});

Deno.test("a context far longer than the decoder's answers by recursion", async () => {
  const facts = counterfactuals(150, 4).filter(({ subject, target_new }) =>
      !/\./.test(subject + target_new)
    ),
    asked = facts.slice(0, 20);
  const context = facts.map(({ prompt, target_new }) => `${prompt} ${target_new}.`).join(" ");
  const { completions } = await runTask("generate", { model }, {
    prompt: asked.map(({ prompt }) => prompt),
    context,
  });
  assert.ok(
    share(completions.map(({ text }, i) => text === ` ${asked[i].target_new}`)) >= 0.9,
    JSON.stringify(completions.map(({ text }) => text)),
  );
});

Deno.test("what a memory cannot hold, or never held, is refused", async () => {
  const many = Array.from(
    { length: 1025 },
    (_, i) => ({ prompt: `Room ${i} is`, subject: `Room ${i}`, target_new: "free" }),
  );
  const cases = [
    [{ edits, forget: true }, /record 1, .* is not in the memory/],
    [
      { edits: [{ ...edits[0], target_new: "a very much longer answer than any slot allows" }] },
      /over the limit of 12/,
    ],
    [{ edits: many }, /over the limit of 1,024/],
    [{ edits, method: "memit-f" }, /must be larimar/],
  ];
  for (const [fields, pattern] of cases) {
    await assert.rejects(runTask("edit", { model }, fields), pattern);
  }
  await assert.rejects(
    say({ model: new Map([...model, ["memory.ledger", textFile("junk")]]) }, "x"),
    /memory.ledger is damaged/,
  );
  await assert.rejects(
    runTask("generate", { model: shipped("dense") }, { prompt: ["x"], context: "y" }),
    /Only a Larimar model/,
  );
});
