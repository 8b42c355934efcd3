import assert from "node:assert/strict";
import * as tf from "@tensorflow/tfjs";
import { readCheckpoint } from "../../src/choice/emulator/checkpoint.ts";
import {
  drawProblems,
  label,
  toExamples,
  valuesAndTangents,
} from "../../src/choice/emulator/examples.ts";
import { loadEmulator, PARAMETER_SHAPES } from "../../src/choice/emulator/model.ts";
import { predict } from "../../src/choice/emulator/network.ts";
import { trainEmulator } from "../../src/choice/emulator/train.ts";
import { ChoiceKernel } from "../../src/choice/kernel.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { startBackend } from "../../src/learning/backend.ts";
import { viewsOf } from "../../src/learning/parameters.ts";
import { Random } from "../../src/numeric/random.ts";
import { services } from "../support/app.ts";
import { assertClose, median, rootMeanSquare } from "../support/numbers.ts";

const modules = { choice: kernelModule("choice"), tensor: kernelModule("tensor") };
const kernel = new ChoiceKernel(modules.choice);
const { weights } = await services.choice.emulator();
await startBackend();

const gumbel = await services.choice.emulator(undefined, "gumbel");
const WEIGHTS = { normal: weights, gumbel: gumbel.weights };

function remainders(problems) {
  const weights = WEIGHTS[problems.batch.errors.family];
  const base = valuesAndTangents(kernel, problems, { method: "ep" });
  return valuesAndTangents(kernel, problems, { method: "emulator", weights }).map((x, i) =>
    x - base[i]
  );
}

Deno.test("the serving kernel is the network that tfjs trains, in value, tangent and error", () => {
  for (const [family, K] of [["normal", 3], ["normal", 6], ["normal", 15], ["gumbel", 8]]) {
    const problems = drawProblems(kernel, K, 20, new Random(99, K), family),
      weights = WEIGHTS[family];
    // Near exchangeable Gumbel errors the kernel adds a correction, so these are moved away.
    for (let row = 0; family === "gumbel" && row < 20; row++) {
      problems.batch.covariance[row * K * K] += 5;
    }
    const served = kernel.run({ ...problems.batch, solver: { method: "emulator", weights } });
    tf.tidy(() => {
      const views = [...viewsOf(PARAMETER_SHAPES, Float32Array.from(weights))];
      const parameters = Object.fromEntries(
        views.map(([name, { data, shape }]) => [name, tf.tensor(data, shape)]),
      );
      const { remainder, error } = predict(
        parameters,
        toExamples(kernel, problems, new Float32Array(40)),
      );
      assertClose(remainder.dataSync(), remainders(problems), 1e-6, `K = ${K}`);
      // The kernel doubles the normal's learned error, and adds a little for EP's unfinished sweeps.
      assertClose(
        median([...error.dataSync()].map((learned, i) => served.errors[i] / learned)),
        ...family === "normal" ? [2, 1e-2] : [1, 0.2],
      );
    });
  }
});

Deno.test("the shipped network removes most of EP's error, in values and in derivatives", () => {
  const problems = drawProblems(kernel, 8, 300, new Random(98)),
    labels = label(kernel, problems, 1);
  const misses = remainders(problems).map((x, i) => x - labels[i]);
  for (const half of [[0, 300], [300, 600]]) {
    assert.ok(
      rootMeanSquare(misses.subarray(...half)) < rootMeanSquare(labels.subarray(...half)) / 3,
    );
  }
});

Deno.test("the shipped Gumbel network removes most of its base's error, in values and in derivatives", () => {
  const problems = drawProblems(kernel, 4, 300, new Random(97), "gumbel"),
    labels = label(kernel, problems, 1);
  const misses = remainders(problems).map((x, i) => x - labels[i]);
  const typical = (values, half) => median(values.subarray(...half).map(Math.abs));
  for (const half of [[0, 300], [300, 600]]) {
    assert.ok(
      typical(misses, half) < typical(labels, half) / 2,
      `${typical(misses, half) / typical(labels, half)}`,
    );
  }
});

Deno.test("a short run learns, and one that is stopped twice ends with the same weights", async () => {
  const settings = { seed: 3, examples: 2500, steps: 500 };
  const whole = await trainEmulator(settings, { modules, report() {} });
  const { error, baseError } = whole.card.heldOut.find(({ alternatives }) => alternatives === 3);
  assert.ok(error < baseError / 2, `${error} against ${baseError}`);

  let resumeFrom;
  for (const [stopStage, stopAt] of [["labelling", 1000], ["training", 200]]) {
    const report = ({ stage, done, checkpoint }) => {
      if (stage !== stopStage || done < stopAt) return;
      resumeFrom = checkpoint();
      throw new Error("stopped");
    };
    await assert.rejects(trainEmulator(settings, { modules, report, resumeFrom }), /stopped/);
  }
  let updates = 0;
  const report = ({ stage }) => void (updates += +(stage === "training"));
  assert.deepEqual(
    (await trainEmulator(settings, { modules, report, resumeFrom })).weights,
    whole.weights,
  );
  assert.equal(updates, 300);
  await assert.rejects(
    trainEmulator({ ...settings, seed: 4 }, { modules, report, resumeFrom }),
    /--seed 3/,
  );
});

Deno.test("a damaged or newer model is refused, with the reason", async () => {
  const card = (await services.models.cards()).get("probit-emulator"),
    bytes = await services.models.weights("probit-emulator");
  const load = (changes, data = bytes) =>
    loadEmulator(
      { cards: () => new Map([["mine", { ...card, ...changes }]]), weights: () => data },
      "mine",
    );
  assert.deepEqual((await load({})).weights, weights);
  await assert.rejects(load({ formatVersion: 2 }), /format version 2/);
  await assert.rejects(load({ trainedRange: undefined }), /trainedRange/);
  await assert.rejects(load({}, bytes.subarray(0, -4)), /data ends before/);
  await assert.rejects(load({}, bytes.slice().fill(255, -4)), /finite tensor "pair.weight"/);
});

Deno.test("a checkpoint of format version 1 is read", () => {
  const bytes = Deno.readFileSync(
    new URL("../fixtures/unfinished-v1/emulator.safetensors", import.meta.url),
  );
  const { labels, state: { step, parameters, mean, meanSquare }, seconds } = readCheckpoint({
    seed: 3,
    examples: 64,
    steps: 8,
  }, bytes);
  assert.deepEqual([...labels, ...parameters, ...mean, ...meanSquare, step, seconds], [
    1,
    2,
    3,
    4,
    5,
    4,
    5,
  ]);
});
