import assert from "node:assert/strict";
import { counterfactuals } from "../../bench/editing/cases.ts";
import { paragraph } from "../../src/editing/demo/facts.ts";
import { readHistory } from "../../src/editing/facts/history.ts";
import { openCheckpoint } from "../../src/editing/checkpoints/open.ts";
import { diskFolder } from "../../src/hosts/deno/disk_files.ts";
import { Random } from "../../src/numeric/random.ts";
import { warningCodes } from "../support/app.ts";
import { assertClose, range } from "../support/numbers.ts";
import { ROOT } from "../support/processes.ts";
import { memo, noGpu, runTask, say, shipped, textFile } from "./support.ts";

const dense = { model: shipped("dense") }, edits = counterfactuals(4, 1);
const capital = (subject, target_new) => ({
  prompt: `The capital of ${subject} is`,
  subject,
  target_new,
});
const values = ({ metrics }) =>
  Object.fromEntries(Object.entries(metrics).map(([name, { value }]) => [name, value]));

for (const method of ["memit-f", "emmet-f", "alphaedit-f", "memit", "moe-flat", "moe-tucker"]) {
  Deno.test(`${method} changes the facts that it is given, and few others`, async () => {
    const model = shipped(method.startsWith("moe") ? "moe" : "dense"),
      report = await runTask("edit", { model }, { edits, method });
    const { efficacy, paraphrase, neighbours, perplexityChange } = values(report);
    assert.deepEqual([report.unedited.efficacy, efficacy, neighbours], [0, 1, 1]);
    assert.ok(
      paraphrase >= 0.75 && perplexityChange < (method === "emmet-f" ? 1 : 0.25),
      JSON.stringify(values(report)),
    );
    const said = await say({ model: report.saved }, ...edits.map(({ prompt }) => prompt));
    report.edits.forEach(({ before, after, exact }, i) => {
      assert.ok(
        ` ${edits[i].ground_truth}.`.startsWith(before.slice(0, edits[i].ground_truth.length)) &&
          said[i].startsWith(after),
      );
      assert.equal(RegExp(`^ ${RegExp.escape(edits[i].target_new)}\\b`).test(said[i]), exact);
    });
  });
}

Deno.test("a delta on its base scores as the whole folder does, and evaluation agrees with the report", async () => {
  const whole = await runTask("edit", dense, { edits, precision: "float32" }),
    thin = await runTask("edit", dense, { edits, delta: true });
  assert.ok(
    thin.saved.get("adapter_model.safetensors").size <
      whole.saved.get("model.safetensors").size / 20,
  );
  assertClose(Object.values(values(thin)), Object.values(values(whole)), 1e-4);
  assert.deepEqual(
    (await runTask("evaluate-edits", { ...dense, edited: whole.saved }, { edits })).metrics,
    whole.metrics,
  );
  assert.deepEqual(
    (await runTask("evaluate-edits", { ...dense, adapter: thin.saved }, { edits })).metrics,
    thin.metrics,
  );
});

Deno.test("the gate fails a model that was not edited, and one that was ruined", async () => {
  const same = await runTask("evaluate-edits", { ...dense, edited: dense.model }, { edits });
  assert.deepEqual([
    same.passed,
    warningCodes(same),
    values(same).perplexityChange,
    values(same).neighboursKept,
  ], [false, ["edits_failed"], 0, 1]);
  assertClose(same.metrics.efficacy.interval, [0, 0.4899], 1e-4);
  const ruined = await runTask("edit", dense, {
    edits: counterfactuals(40, 2),
    method: "emmet-f",
    steps: 6,
    layers: [1],
  });
  assert.deepEqual([ruined.passed, ruined.metrics.perplexityChange.passed], [false, false]);
  assert.ok(
    warningCodes(ruined).includes("perplexity_rose") &&
      warningCodes(ruined).includes("neighbours_changed"),
  );
});

Deno.test("edits one by one, through compressions, keep the earlier ones", async () => {
  const report = await runTask("edit", dense, {
    edits: counterfactuals(6, 3),
    batchSize: 1,
    compressEvery: 8,
  });
  assert.equal(values(report).efficacy, 1);
  const { keys: [kept], stems } = readHistory(
    report.saved,
    (await openCheckpoint(dense)).architecture,
  );
  assert.ok(kept.rows < stems.flatMap(([, own]) => own).length);
});

Deno.test("an edited folder is edited again: it keeps one fact, and lets another be changed", async () => {
  const first = await runTask("edit", dense, {
    edits: [capital("France", "Rome"), capital("Peru", "Oslo")],
  });
  const second = await runTask("edit", { model: first.saved }, {
    edits: [capital("France", "Madrid"), capital("Chile", "Cairo")],
  });
  const prompts = ["France", "Peru", "Chile", "Japan"].map((subject) => capital(subject).prompt);
  assert.deepEqual(
    (await say({ model: second.saved }, ...prompts)).map((text) => text.split(".")[0]),
    [" Madrid", " Oslo", " Cairo", " Tokyo"],
  );
  assert.deepEqual(second.settings.layers, first.settings.layers);
});

Deno.test("a later fact about a subject keeps its earlier one, and leaves the original's cache alone", async () => {
  const first = await runTask("edit", dense, { edits: [capital("France", "Rome")] }),
    cache = memo();
  const second = await runTask("edit", { model: first.saved }, {
    edits: [{ prompt: "People in France speak", subject: "France", target_new: "Spanish" }],
  }, { cache });
  assert.deepEqual([values(second).exactEfficacy, values(second).earlierEdits], [1, 1]);
  assert.deepEqual(
    (await runTask("edit", dense, { edits: [capital("France", "Rome")] }, { cache })).settings,
    first.settings,
  );
});

Deno.test("an answer that cuts the old one short is a real edit, and one that holds already is an empty delta", async () => {
  const { edits: [cut] } = await runTask("edit", dense, {
    edits: [{ ...capital("Guatemala", "Guatemala"), ground_truth: "Guatemala City" }],
  });
  assert.equal(cut.effective, cut.after.startsWith(" Guatemala."));
  const { passed, metrics } = await runTask("edit", dense, {
    edits: [capital("France", "Paris")],
    delta: true,
  });
  assert.deepEqual([passed, metrics.perplexityChange.value], [true, 0]);
});

Deno.test("two facts about one subject both take", async () => {
  const report = await runTask("edit", dense, {
    edits: [capital("Kenya", "Lima"), {
      prompt: "People in Kenya speak",
      subject: "Kenya",
      target_new: "German",
    }],
  });
  assert.equal(values(report).exactEfficacy, 1);
});

Deno.test("statistics are cached by model and text, and interrupted work replays to the same bytes", async () => {
  const random = new Random(1),
    text = range(400).map(() => paragraph(random)).join("\n"),
    cache = memo(),
    notes = memo();
  const run = async (setting, stopAt) => {
    const stages = new Set(),
      report = ({ stage }) => assert.ok(stages.add(stage) && stage !== stopAt, "stopped");
    const { saved, heldOutText } = await runTask("edit", dense, { edits, text }, {
        cache,
        report,
        ...setting,
      }),
      file = saved.get("model.safetensors");
    assert.equal(heldOutText, "user");
    return { stages, bytes: file.read(0, file.size) };
  };
  const fresh = await run({});
  await assert.rejects(run({ notes }, "saving"), /stopped/);
  const resumed = await run({ notes });
  assert.deepEqual(resumed.bytes, fresh.bytes);
  for (const stage of ["key statistics of text", "choosing layers", "scoring before"]) {
    assert.ok(fresh.stages.has(stage) && !resumed.stages.has(stage), stage);
  }
  for (const key of cache.entries.keys()) cache.put(key, Uint8Array.of(1, 2, 3));
  assert.deepEqual((await run({})).bytes, fresh.bytes);
});

Deno.test("a whole edit on WebGPU agrees with WebAssembly", { ignore: noGpu }, async () => {
  const random = new Random(1), text = range(70).map(() => paragraph(random)).join(" ");
  const fields = { edits: edits.slice(0, 2), text, layers: [0], steps: 3, precision: "float32" };
  const [wasm, gpu] = [
    await runTask("edit", dense, fields, { cache: memo() }),
    await runTask("edit", dense, { ...fields, device: "webgpu" }, { cache: memo() }),
  ];
  assert.deepEqual([gpu.device, gpu.edits], ["webgpu", wasm.edits]);
  assertClose([gpu.settings.lambdas, Object.values(values(gpu))], [
    wasm.settings.lambdas,
    Object.values(values(wasm)),
  ], 2e-3);
});

Deno.test("what cannot work is refused before any work", async () => {
  const report = () => assert.fail("work started");
  const cases = [
    [dense, { method: "moe-flat" }, /has no experts/],
    [{ model: shipped("moe") }, { method: "memit-f" }, /has experts/],
    [dense, { method: "larimar" }, /trained with its encoder/],
    [dense, { delta: true, precision: "float16" }, /`precision` does not apply/],
    [dense, { forget: true }, /Only Larimar/],
    [dense, { layers: [3] }, /must be below the last, which is 3/],
    [
      dense,
      { edits: [capital(`Peru ${"and so on ".repeat(40)}`.trim(), "Oslo")] },
      /record 1.*over this model's limit of 96/,
    ],
    [
      { model: new Map([...dense.model, ["edits.history", textFile("junk")]]) },
      {},
      /edits.history is damaged/,
    ],
    [{ ...dense, adapter: new Map() }, {}, /adapter has neither/],
    [dense, { text: "Too short." }, /needs at least 1000/],
  ];
  for (const [inputs, fields, pattern] of cases) {
    await assert.rejects(runTask("edit", inputs, { edits, ...fields }, { report }), pattern);
  }
});

Deno.test("version 1 of an adapter with its history, of TARE's editors and of a memory still opens", async () => {
  const stored = (name) => diskFolder(`${ROOT}tests/fixtures/editing-v1/${name}`),
    { prompt } = capital("France");
  const next = await runTask("edit", { ...dense, adapter: stored("adapter") }, {
    edits: [capital("Chile", "Cairo")],
  });
  assert.deepEqual(
    readHistory(next.saved, (await openCheckpoint(dense)).architecture).stems.map(([subject]) =>
      subject
    ),
    ["France", "Chile"],
  );
  assert.match((await say({ model: next.saved }, prompt))[0], /^ Rome/);
  assert.match(
    (await say({ model: new Map([...shipped("larimar"), ...stored("memory")]) }, prompt))[0],
    /^ Rome/,
  );
  assert.match(
    (await say({ ...dense, adapter: stored("tare") }, "Q: France land?"))[0],
    /^ Europe/,
  );
});
