// The shipped scorers, on data from seeds that their fits never saw.
import assert from "node:assert/strict";
import { concatenate } from "../../src/formats/concatenate.ts";
import { FASHION_FOLDER } from "../../src/hosts/cli/scorer_examples.ts";
import { diskFolder } from "../../src/hosts/deno/disk_files.ts";
import { Random } from "../../src/numeric/random.ts";
import { readFashion, tintedGarments } from "../../src/symmetry/scoring/examples/fashion.ts";
import { PHYSICS_TASKS } from "../../src/symmetry/scoring/examples/physics.ts";
import { zoo } from "../../src/symmetry/scoring/examples/zoo.ts";
import { accepted } from "../support/app.ts";
import { moved, range, rootMeanSquare, sum } from "../support/numbers.ts";
import { works } from "../support/processes.ts";
import { base64, LAYERS, SCORE } from "./scorers.ts";

for (
  const [model, most] of Object.entries({
    "o5-grepsnet": 0.01,
    "inertia-grepsnet": 0.01,
    "scattering-grepsnet": 2.8e-5,
    "scattering-ekan": 2.8e-5,
  })
) {
  Deno.test(`${model} has its error on fresh rows, and is equivariant`, async () => {
    const random = new Random(77), outputs = model.startsWith("inertia") ? 9 : 1;
    const rows = range(1000).map(() => PHYSICS_TASKS[model.split("-")[0]].row(random));
    const reply = await accepted(SCORE, {
      model,
      inputs: rows.map((row) => row.slice(0, -outputs)),
    });
    const error = rootMeanSquare(moved(
      reply.outputs,
      -1,
      rows.map((row) => row.slice(-outputs)),
    )) ** 2;
    assert.ok(
      error < most && reply.equivariance.relativeError < 1e-5,
      `${error}, ${reply.equivariance.relativeError}`,
    );
    const last = await accepted(SCORE, { model, inputs: [rows.at(-1).slice(0, -outputs)] });
    assert.deepEqual([last.outputs, last.novelty], [
      reply.outputs.slice(-1),
      reply.novelty.slice(-1),
    ]);
  });
}

Deno.test("the shipped scorers of Fashion-MNIST", {
  ignore: !await works("test", "-d", FASHION_FOLDER),
}, async (t) => {
  const wardrobe = await readFashion(diskFolder(FASHION_FOLDER));
  const score = (model, entries) =>
    accepted(SCORE, {
      model,
      files: base64(
        Object.fromEntries(entries.map(([name, pieces]) => [name, concatenate([...pieces])])),
      ),
    });

  await t.step("garments in new tints are classed", async () => {
    const files = tintedGarments({ train: [], test: wardrobe.test.slice(-100) }, 200, 77);
    const { names, labels, equivariance } = await score("fashion-jcgel", [...files]);
    const right = sum(names.map((name, i) => +name.includes(`/${labels[i]}/`)));
    assert.ok(right > 68 && equivariance.relativeError < 1e-5, `${right} of 100`);
  });
  await t.step("new checkpoints are ranked", async () => {
    const files = [...await zoo(LAYERS, "mlp", wardrobe, 6, 77, () => {})],
      [, [table]] = files.pop();
    const truth = new Map(
      new TextDecoder().decode(table).split("\n").map((line) => line.split(",")).map((
        [name, , own],
      ) => [name, +own]),
    );
    const { names, ranking } = await score("fashion-mlps-nfn", files),
      ordered = ranking.map((i) => truth.get(names[i]));
    const agreements = ordered.flatMap((own, i) =>
      ordered.slice(i + 1).map((later) => Math.sign(own - later))
    );
    assert.ok(sum(agreements) / agreements.length > 0.7);
  });
});
