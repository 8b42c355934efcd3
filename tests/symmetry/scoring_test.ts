import assert from "node:assert/strict";
import { readSafetensors } from "../../src/formats/safetensors.ts";
import { Random } from "../../src/numeric/random.ts";
import { PHYSICS_TASKS } from "../../src/symmetry/scoring/examples/physics.ts";
import { concordances, setAside } from "../../src/symmetry/scoring/fit/held_out.ts";
import { assertRefused, post, warningCodes } from "../support/app.ts";
import { assertClose, range, sum } from "../support/numbers.ts";
import { zip } from "../support/zip.ts";
import {
  album,
  csv,
  fit,
  normalRows,
  npy,
  PAIRS,
  pairs,
  plan,
  saved,
  SCORE,
  served,
  stateDict,
  storedScorers,
  tensorOf,
  zoo,
} from "./scorers.ts";

const { rows, header } = pairs(200), held = pairs(60, 2), data = csv([header, ...rows]);
const SHAPES = [[4, 3], [2, 4]];
const model = await fit({ ...PAIRS, width: 8, steps: 300, baseline: true }, { data }, {
  test: csv([header, ...held.rows].map((row) => row.toReversed())),
});

Deno.test("a fit learns an inner product far better than an MLP, and its card has the saved model's error", async () => {
  const reply = await model.score({ inputs: held.inputs }), { metrics, baseline } = reply.heldOut;
  const error = sum(held.rows.map((row, i) => (row[6] - reply.outputs[i][0]) ** 2)) / 60;
  assertClose(metrics.meanSquaredError.value / error, 1, 1e-9);
  assert.ok(error < 0.01 && baseline.metrics.meanSquaredError.value > 5 * error, `${error}`);
  assert.deepEqual([reply.columns, model.card.warnings], [["y"], []]);
});

Deno.test("one seed gives one model, and a row's answer does not depend on its neighbours", async () => {
  const [first, again, other] = [
    await fit(PAIRS, { data }),
    await fit(PAIRS, { data }),
    await fit({ ...PAIRS, seed: 2 }, { data }),
  ];
  assert.deepEqual(first.weights, again.weights);
  assert.notDeepEqual(first.weights, other.weights);
  const { inputs } = pairs(700, 3), { outputs } = await model.score({ inputs });
  for (const i of [0, 299, 699]) {
    assert.deepEqual((await model.score({ inputs: inputs[i] })).outputs, [outputs[i]]);
  }
});

Deno.test("the same rows fit and score alike as Excel's CSV, a zipped table, or an array of n x k x d", async () => {
  const excel = (table) =>
    `\uFEFF${table.map((row) => row.join(";").replaceAll(".", ",")).join("\r\n")}\r\n`;
  const { weights } = await fit(PAIRS, { data });
  for (
    const [set, request] of [
      [{ data: excel([header, ...rows]) }],
      [{ data: csv([["", ...header], ...rows.map((row, i) => [i, ...row])]) }],
      [{ data: zip({ "pairs.csv": data, "__MACOSX/._pairs.csv": "x" }) }],
      [{
        data: npy([200, 2, 3], rows.map((row) => row.slice(0, 6))),
        outputs: npy([200], rows.map((row) => row[6])),
      }],
      [{ data: csv([header, ...rows].map((row) => [row[6], ...row.slice(0, 6)])) }, {
        outputColumns: ["Y"],
      }],
    ]
  ) assert.deepEqual((await fit({ ...PAIRS, ...request }, set)).weights, weights);

  const { outputs } = await model.score({ inputs: held.inputs }), table = [header, ...held.rows];
  for (
    const own of [
      excel(table.map((row) => row.toReversed())),
      zip({ "a.csv": csv(table) }),
      npy([60, 2, 3], held.inputs),
      csv(held.inputs),
    ]
  ) {
    assert.deepEqual((await model.score({ files: { own } })).outputs, outputs);
  }
  assert.deepEqual(
    (await model.score({ inputs: held.inputs.map((x) => [x.slice(0, 3), x.slice(3)]) })).outputs,
    outputs,
  );
});

Deno.test("a reply warns of far inputs, overflow and unknown column names, and embeds invariantly", async () => {
  const x = [0.5, -1, 0.3, 0.2, 0.9, -0.4], scaled = (factor) => x.map((own) => factor * own);
  const near = await model.score({ inputs: [x, scaled(-1)], embed: true });
  assert.deepEqual(near.warnings, []);
  assertClose(near.embeddings[0], near.embeddings[1], 1e-6);
  assert.match(
    (await model.score({ inputs: [x, scaled(30)] })).warnings[0].message,
    /1 of 2 inputs is far.*inputs\[1\]/,
  );
  const huge = await model.score({ inputs: [scaled(1e200), x] });
  assert.deepEqual([huge.outputs, warningCodes(huge)], [[[null], near.outputs[0]], [
    "far_from_training",
    "overflow",
  ]]);
  assert.deepEqual(warningCodes(await model.score({ files: { own: csv([[..."pqrstu"], x]) } })), [
    "columns_by_position",
  ]);
});

Deno.test("a fit warns of data without the symmetry, a method with too much, and rounded generators", async () => {
  const codes = async (request, table) =>
    warningCodes((await fit({ ...PAIRS, ...request }, { data: csv(table) })).card);
  assert.deepEqual(
    await codes({ steps: 60, baseline: true }, rows.map((row) => row.with(6, row[0]))),
    ["poor_fit", "baseline_better"],
  );
  assert.ok(
    (await codes({ group: "SO(3)", method: "grepsnet" }, rows)).includes("larger_symmetry"),
  );
  const sixth = (sine) => ({
    group: { generators: [[[0.5, -sine], [sine, 0.5]]] },
    input: "3T1",
    method: "ekan",
  });
  assert.ok((await codes(sixth(0.866), rows)).includes("nearly_equivariant"));
  assert.ok(!(await codes(sixth(0.8660254), rows)).includes("nearly_equivariant"));
});

Deno.test("a table's classes are learned, and come back with their probabilities", async () => {
  const label = (row) => row[6] > 0 ? "acute" : "obtuse";
  const classifier = await fit({ ...PAIRS, output: "classes", width: 8, steps: 150 }, {
    data: csv([header, ...rows.map((row) => row.with(6, label(row)))]),
  });
  const { columns, labels, outputs, heldOut } = await classifier.score({ inputs: held.inputs });
  assert.deepEqual(columns, ["acute", "obtuse"]);
  assertClose(outputs.map(sum), outputs.map(() => 1), 1e-12);
  assert.ok(
    held.rows.filter((row, i) => label(row) === labels[i]).length >= 52 &&
      heldOut.metrics.accuracy.value > 0.85,
  );
});

Deno.test("a zip of checkpoints is ranked by its metric, and other shapes are noticed", async () => {
  const ranker = await fit({ method: "nfn-np", steps: 150, baseline: true }, {
      data: zip(zoo(60, SHAPES)),
    }),
    random = new Random(9);
  const network = (scale, shapes = SHAPES) => saved(stateDict(shapes, random, scale));
  const archive = zip({
    "a.safetensors": network(1),
    "b.safetensors": network(0.2),
    "c.pt": "",
    "notes.txt": "",
  });
  const reply = await ranker.score({ files: { archive, large: network(5) } });
  assert.deepEqual(reply.ranking.map((i) => reply.names[i]), [
    "large",
    "a.safetensors",
    "b.safetensors",
  ]);
  assert.match(
    reply.warnings.find(({ code }) => code === "skipped_files").message,
    /"c.pt" was left out/,
  );
  assert.ok(
    reply.heldOut.metrics.kendallTau.value > 0.5 &&
      reply.heldOut.baseline.metrics.kendallTau.value > 0,
  );
  assert.ok(
    warningCodes(await ranker.score({ files: [network(1, [[9, 3], [2, 9]])] })).includes(
      "unfamiliar_shape",
    ),
  );
  await assertRefused(
    ranker.send({ files: { deep: network(1, [...SHAPES, [1, 2]]) } }),
    422,
    /"deep".*has 3 layers.*for 2 layers/,
  );
  await assertRefused(
    ranker.send({ files: { fine: network(1), "model.pt": zip({ "model/data.pkl": "" }) } }),
    400,
    /"model.pt".*save_file/,
  );
  await assertRefused(
    ranker.send({ files: { fine: network(1), other: zip({ "a.txt": "" }) } }),
    422,
    /"other" has no .safetensors/,
  );
  await assertRefused(ranker.send({ inputs: [[1]] }), 422, /takes checkpoints/);
});

Deno.test("images take their classes from folders or from a table, however it names them", async () => {
  const files = album(24), names = Object.keys(files), request = { hues: 1, steps: 2 };
  const ordered = names.toSorted(new Intl.Collator("en", { numeric: true }).compare);
  const listed = (nameOf) =>
    csv([
      ["", "image", "kind"],
      ...ordered.map((name, i) => [i, nameOf(name), name.split("/")[0]]),
    ]);
  const classifier = await fit({ ...request, baseline: true }, { ...files, "dark/IMG_1.HEIC": "" }),
    { card, weights } = classifier;
  assert.deepEqual([card.method, card.classes, card.architecture.size, warningCodes(card)[0]], [
    "jcgel",
    ["dark", "light"],
    8,
    "skipped_files",
  ]);
  assert.ok(card.heldOut.baseline.parameters >= card.parameters);
  for (
    const nameOf of [
      (name) => `C:\\Photos\\${name.replace("/", "\\").toUpperCase()}`,
      (name) => /\d+/.exec(name)[0],
    ]
  ) {
    assert.deepEqual(
      (await fit(request, { data: zip({ ...files, "labels.csv": listed(nameOf) }) })).weights,
      weights,
    );
  }
  await assert.rejects(
    plan(request, { ...files, outputs: `${listed(String)}24,dark/99.png,dark\n` }),
    /"dark\/99.png" on line 26, but no files/,
  );
  await assert.rejects(
    plan(request, { ...files, outputs: `${listed(String)}24,light/1.png,light\n` }),
    /"light\/1.png".*also that of "dark\/1.png"/,
  );
  await assert.rejects(
    plan(request, { ...files, "loose.png": files[names[0]] }),
    /"loose.png" has no class/,
  );
  await assertRefused(
    classifier.send({ files: { "cut.png": files[names[0]].subarray(0, 50) } }),
    400,
    /"cut.png".*damaged/,
  );
});

Deno.test("Kendall's tau is that of a direct count of pairs, ties included", () => {
  for (const seed of range(20)) {
    const random = new Random(seed),
      a = range(30).map(() => random.integer(3 + seed)),
      b = a.map((x) => random.integer(8) + seed % 3 * x);
    const count = (holds) =>
      sum(range(30).map((i) => range(i).filter((j) => holds(a[i] - a[j], b[i] - b[j])).length));
    const tau = (count((x, y) => x * y > 0) - count((x, y) => x * y < 0)) /
      Math.sqrt(count((x) => x !== 0) * count((_, y) => y !== 0));
    assertClose(sum(concordances(a, b)) / 30, tau, 1e-12);
  }
  assert.equal(sum(concordances([1, 2, 3], [5, 5, 5])), 0);
});

Deno.test("a split loses no example, and keeps each run on one side", () => {
  for (const seed of range(20)) {
    const random = new Random(seed),
      items = range(50).map(() => ({ run: `${random.integer(12)}` }));
    const [rest, aside] = setAside(items, 10, random);
    assert.equal(new Set([...rest, ...aside]).size, 50);
    assert.ok(
      aside.length >= 10 && rest.length > 25 &&
        rest.every(({ run }) => aside.every((other) => other.run !== run)),
    );
  }
});

Deno.test("a fit that cannot work is refused before any training, with the cause", async () => {
  const wide = (width) => ({ data: csv(normalRows(20, width, new Random(1))) }),
    stretch = { generators: [[[2, 0], [0, 0.5]]] };
  for (
    const [request, pattern, set = { data }, ...test] of [
      [{ input: "3T1" }, /has 7 columns, but needs 10: 9 for the input 3T1/],
      [
        { input: "T0+2T1", outputColumns: ["y"] },
        /needs 7 columns \(1 x 1 \+ 2 x 3\), but the data have 6/,
      ],
      [{ outputColumns: ["z"] }, /no column "z"/],
      [{ group: undefined }, /`group` is missing/],
      [{ hues: 3 }, /`hues` has no meaning/],
      [{ input: "T9" }, /rank of a tensor in `input` is 9/],
      [{ group: "O(32)", input: "T3" }, /32,768, over the limit of 1,024/],
      [{ input: "999999T1" }, /width of `input`/],
      [{ group: "S(200)" }, /200, over the limit of 64/],
      [{ group: "S(20)", input: "T2" }, /map from T2 to T2 is 160,000/, wide(401)],
      [{ input: "6T0", output: "T1", method: "ekan" }, /only zero would be equivariant/, wide(9)],
      [{ input: "6T0", output: "T1" }, /cannot make T1/, wide(9)],
      [{ group: stretch, input: "3T1", method: "grepsnet" }, /Use ekan/],
      [{ method: "jcgel" }, /zip archive of .png or .jpg files/],
      [{}, /has 19 examples/, { data: csv(rows.slice(0, 19)) }],
      [{}, /"ay" has no value on line 202/, { data: `${data}1,,3,4,5,6,7\n` }],
      [{}, /200 rows, but `outputs` has 2/, { data, outputs: "1.5\n2.5\n" }],
      [{ runColumn: "run" }, /too few runs/, {
        data: csv([["run", ...header], ...rows.map((row, i) => [i % 2, ...row])]),
      }],
      [{ output: "classes" }, /class "7", which the training data lack/, {
        data: csv(rows.map((row, i) => row.with(6, i % 2))),
      }, { test: "1.5,2,3,4,5,6,7" }],
    ]
  ) {
    await assert.rejects(plan({ ...PAIRS, ...request }, set, ...test), {
      name: "InputError",
      message: pattern,
    });
  }
});

Deno.test("a request that does not suit the model is refused with what it needs", async () => {
  for (
    const [body, pattern] of [
      [{ inputs: [[1, 2, 3, 4, 5]] }, /2T1 needs 6 columns \(2 x 3\), but the data have 5/],
      [{ inputs: [[]] }, /have 0/],
      [{ inputs: [] }, /nothing to score/],
      [{}, /either `inputs` or `files`/],
      [{ files: [data, data] }, /one table or array, but there are 2/],
      [{ files: ["ax,ay,az\n1,2,3\n"] }, /no column "bx".*needs 6 columns.*has 3/],
      [{ inputs: [[1]], model: "other" }, /no scorer has that name. There are own/],
    ]
  ) await assertRefused(model.send(body), 422, pattern);
});

Deno.test("scorers that were saved in format version 1 still give their answers", async () => {
  const stored = storedScorers();
  assert.ok(stored.length >= 5);
  for (const { name, request, outputs, novelty, ...files } of stored) {
    const reply = await (await post(SCORE, { model: "own", ...request }, {}, served(files).app))
      .json();
    assertClose(
      [reply.outputs, reply.novelty],
      [outputs, novelty],
      1e-4,
      `${name} ${reply.detail ?? ""}`,
    );
  }
});

Deno.test("G-RepsNet learns from matrices at a depth where its products could explode", async () => {
  const table = normalRows(200, 4, new Random(1)).map((
    x,
  ) => [...x, x[0] + x[3] + Math.hypot(...x)]);
  const { card } = await fit({ group: "O(2)", input: "T2", output: "T0", depth: 3, steps: 150 }, {
    data: csv(table),
  });
  assert.ok(card.heldOut.metrics.unexplainedShare.value < 0.05);
});

Deno.test("G-RepsNet's defaults keep a target's small terms", async () => {
  // The largest terms of the matrix element leave an error of about 2e-4.
  const random = new Random(11), rows = range(1250).map(() => PHYSICS_TASKS.scattering.row(random));
  const request = {
    group: "O(1,3)",
    input: "4T1",
    output: "T0",
    width: undefined,
    steps: undefined,
  };
  const { card } = await fit(request, { data: csv(rows) });
  const { value } = card.heldOut.metrics.meanSquaredError;
  assert.ok(value < 1e-5, `${value}`);
});

Deno.test("a damaged or newer model is refused in words", async () => {
  const { card, weights } = model,
    tensors = Object.fromEntries(readSafetensors(weights).tensors),
    { "out.T0.0": _, ...fewer } = tensors;
  const shaped = (change) => ({
    card: { ...card, architecture: { ...card.architecture, ...change } },
  });
  for (
    const [change, pattern, status = 422] of [
      [{ card: { ...card, formatVersion: 2 } }, /format version 2, which needs a newer Probity/],
      [{ card: { ...card, heldOut: undefined } }, /damaged at `heldOut`/],
      [{ card: { ...card, classes: ["a", "b"] } }, /an output for each class/],
      [shaped({ width: 1e9 }), /damaged at `architecture.width`/],
      [shaped({ width: 12 }), /damaged: its tensor/],
      [shaped({ averaged: true }), /too large to average/],
      [{ weights: weights.slice(0, -8) }, /the model "own".*ends before/, 400],
      [{ weights: saved(fewer) }, /out.T0.0 must have 8 finite/],
      [
        { weights: saved({ ...tensors, "lift.T1": tensorOf([2, 8], () => NaN) }) },
        /lift.T1 must have 16 finite/,
      ],
    ]
  ) {
    await assertRefused(
      served({ card, weights, ...change }).send({ inputs: held.inputs }),
      status,
      pattern,
    );
  }
});
