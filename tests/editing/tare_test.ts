import assert from "node:assert/strict";
import { codedQuestions } from "../../bench/editing/cases.ts";
import { openCheckpoint } from "../../src/editing/checkpoints/open.ts";
import { learnAnswers, scoreAnswers } from "../../src/editing/model/decoding.ts";
import { balance } from "../../src/editing/model/routing.ts";
import { Transformer } from "../../src/editing/model/transformer.ts";
import { Editors } from "../../src/editing/tare/editors.ts";
import { diskFolder } from "../../src/hosts/deno/disk_files.ts";
import { Tape } from "../../src/learning/device/tape.ts";
import { Random } from "../../src/numeric/random.ts";
import { assertClose, dot, range, sum } from "../support/numbers.ts";
import { CHECKPOINTS, onEachDevice, openDevice, runTask, say, shipped } from "./support.ts";

const checkpoint = await openCheckpoint({
  model: diskFolder(`${CHECKPOINTS}llama`),
  tokenizer: shipped("dense"),
});
const TEXT = [{ tokens: [3, 9, 4, 20, 7, 1], answerAt: 2 }], WIDTH = 16;

/** Returns what it set. */
function scramble(device, { parameters }, random) {
  return parameters.map(({ value }) => {
    const values = new Float32Array(random.normals(value.rows * value.columns, 0.5));
    device.write(value, values);
    return values;
  });
}

Deno.test("fresh editors change nothing", async () => {
  using device = await openDevice("wasm"), model = new Transformer(device, checkpoint);
  const [plain] = await scoreAnswers(model, TEXT);
  using _ = Editors.fresh(model, 8, 3, new Random(1));
  assertClose((await scoreAnswers(model, TEXT))[0].logProbabilities, plain.logProbabilities, 1e-5);
});

onEachDevice(
  "a token gets the softmax mix of its best editors, and one editor is RED",
  async (device) => {
    using model = new Transformer(device, checkpoint);
    for (const [count, active] of [[5, 2], [1, 1]]) {
      const random = new Random(count), state = new Float32Array(random.normals(WIDTH));
      using editors = Editors.fresh(model, count, active, random), tape = new Tape(device);
      const [selector, scalings, shifts] = scramble(device, editors, random).map((all) =>
        range(count).map((i) => all.subarray(i * WIDTH, (i + 1) * WIDTH))
      );
      const scores = selector.map((row) => Math.exp(dot(row, state))),
        best = range(count).sort((a, b) => scores[b] - scores[a]).slice(0, active);
      const expected = state.map((x, j) =>
        sum(best.map((i) => scores[i] * (scalings[i][j] * x + shifts[i][j]))) /
        sum(best.map((i) => scores[i]))
      );
      assertClose(
        await tape.read(await model.editor(tape, 0, tape.constant(state, WIDTH))),
        expected,
        1e-5,
      );
    }
  },
);

Deno.test("the balance term runs from 0 to log n", async () => {
  using device = await openDevice("wasm"), tape = new Tape(device);
  const of = (...scores) => balance(tape, tape.constant(Float32Array.from(scores), 3), 1);
  assertClose(
    [
      await of(99, 0, 0, 0, 99, 0, 0, 0, 99),
      await of(99, 0, 0, 99, 0, 0),
      await of(99, 0, 0, 0, 99, 0),
    ],
    [0, Math.log(3), Math.log(1.5)],
    1e-5,
  );
});

Deno.test("the gradient of the task and the balance term matches finite differences", async () => {
  using device = await openDevice("wasm"),
    model = new Transformer(device, checkpoint),
    editors = Editors.fresh(model, 4, 2, new Random(1));
  const random = new Random(2), points = scramble(device, editors, random);
  const loss = async () => {
    using tape = new Tape(device);
    let penalty = 0;
    editors.onScores = async (tape, scores) => penalty += 0.7 * await balance(tape, scores, 0.7);
    const task = await learnAnswers(tape, model, TEXT);
    tape.backward();
    return task + penalty;
  };
  for (const [i, parameter] of editors.parameters.entries()) {
    parameter.learns = true;
    await loss();
    const gradient = await device.read(parameter.bar), direction = random.normals(gradient.length);
    parameter.learns = false;
    const at = (
      step,
    ) => (device.write(parameter.value, points[i].map((x, j) => x + step * direction[j])), loss());
    assertClose(
      dot(gradient, direction),
      (await at(5e-4) - await at(-5e-4)) / 1e-3,
      5e-3,
      `parameter ${i}`,
    );
    await at(0);
  }
});

Deno.test("trained editors are saved, applied, and judged on held-out examples", async () => {
  const model = shipped("dense"),
    examples = codedQuestions().filter(({ prompt }) => prompt.includes(" land?"));
  const { saved, passed, metrics, unedited, parameters } = await runTask("tare", { model }, {
    examples,
    steps: 25,
    rate: 0.05,
  });
  assert.ok(passed && metrics.loss.value < unedited.loss / 3, JSON.stringify(metrics));
  assert.equal(parameters, 3 * 8 * 96 * 4);
  assert.notDeepEqual(
    await say({ model, adapter: saved }, examples[0].prompt),
    await say({ model }, examples[0].prompt),
  );
  await assert.rejects(
    say({ model: diskFolder(`${CHECKPOINTS}llama`), tokenizer: model, adapter: saved }, ""),
    /4 layers of width 96, but the model has 2 of 16/,
  );
  await assert.rejects(
    runTask("tare", { model }, { examples: examples.slice(0, 5) }),
    /At least 10/,
  );
  await assert.rejects(
    runTask("tare", { model }, { examples, editors: 2, active: 3 }),
    /only 2 `editors`/,
  );
});
