import assert from "node:assert/strict";
import { Random } from "../../src/numeric/random.ts";
import { fortyMeans, mixture } from "../../src/sampling/targets/mixtures.ts";
import { draw, target } from "../sampling/support.ts";
import { accepted, app, assertRefused, post, warningCodes } from "../support/app.ts";
import { assertClose, range } from "../support/numbers.ts";

const PATH = "/v1/evaluate/samples", DEVIATION = Math.log1p(Math.E);
const rowsOf = (flat, size) =>
  range(flat.length / size).map((i) => [...flat.subarray(i * size, (i + 1) * size)]);
const exact = (name, count, seed) =>
  rowsOf(target(name).draw(count, new Random(seed)), target(name).size);
const normal = (count, seed, shift = 0, scale = 1) =>
  [...new Random(seed).normals(count, scale)].map((x) => x + shift);
const failing = ({ metrics }) =>
  Object.keys(metrics).filter((name) => metrics[name].passed === false);

Deno.test("the gate passes a right sampler, and names what is wrong with others", async () => {
  const spoiled = (means, deviation) =>
    rowsOf(mixture(means, deviation, 1).draw(10_000, new Random(1)), 2);
  for (const truth of [{ target: "gmm40" }, { reference: exact("gmm40", 10_000, 2) }]) {
    const judge = (samples) => accepted(PATH, { samples, ...truth });
    assert.equal((await judge(exact("gmm40", 10_000, 3))).passed, true);
    const dropped = await judge(spoiled(fortyMeans().slice(2), DEVIATION));
    assert.ok(!dropped.passed && failing(dropped).includes("modeError"));
    if (truth.target) {
      assert.deepEqual([dropped.metrics.modeCoverage.value, dropped.modes.samples[0] < 0.002], [
        39 / 40,
        true,
      ]);
    }
    const wide = await judge(spoiled(fortyMeans(), DEVIATION * Math.sqrt(1.2)));
    assert.ok(failing(wide).includes(truth.target ? "energyW1" : "neighborW1"));
  }
});

Deno.test("p-values hold their level for weights that depend on the points, and for repeats", async () => {
  const designs = {
    weighted(seed) {
      const samples = normal(400, seed, 0.7, 1.5);
      return { samples, logWeights: samples.map((x) => ((x - 0.7) / 1.5) ** 2 / 2 - x * x / 2) };
    },
    repeated: (seed) => ({ samples: normal(100, seed).flatMap((x) => [x, x, x, x]) }),
    chain(seed) {
      let state = 0;
      return {
        samples: normal(3000, seed).map((x) => state = 0.9 * state + Math.sqrt(0.19) * x),
        blockLength: 100,
      };
    },
  };
  for (const [name, design] of Object.entries(designs)) {
    let low = 0;
    for (const seed of range(60)) {
      const reply = await accepted(PATH, {
        ...design(seed),
        reference: normal(1500, 1000 + seed),
        metrics: ["slicedW2"],
        directions: [[1]],
        seed,
      });
      low += reply.metrics.slicedW2.pValue < 0.1;
    }
    assert.ok(low >= 1 && low <= 13, `${name}: ${low} of 60`);
  }
});

Deno.test("intervals cover a known distance, and floors are what true sets score", async () => {
  let covered = 0, floors = 0, scores = 0;
  for (const seed of range(40)) {
    const ask = async (shift) =>
      (await accepted(PATH, {
        samples: normal(500, seed, shift),
        reference: normal(1000, 99 + seed),
        metrics: ["slicedW2"],
        directions: [[1]],
      })).metrics.slicedW2;
    const { interval: [low, high], floor } = await ask(2);
    covered += low < 2 && 2 < high;
    assert.ok(high - low < 0.5);
    floors += floor;
    scores += (await ask(0)).value;
  }
  assert.ok(covered >= 34, `${covered} of 40`);
  assertClose(floors / scores, 1, 0.2);
});

Deno.test("every metric has an interval, and every distance a floor", async () => {
  const { samples, logWeights } = await draw({ model: "dw4-falcon", count: 1500 });
  const reply = await accepted(PATH, {
    samples,
    logWeights,
    target: "dw4",
    metrics: "all",
    points: 150,
    period: 20,
    reverseLogWeights: [30, 31, 32],
  });
  assert.equal(reply.passed, true);
  const distances = [
    "modeError",
    "energyW1",
    "energyW2",
    "energyTv",
    "distanceTv",
    "slicedW2",
    "w2",
    "torusW2",
    "sinkhorn",
    "mmd",
  ];
  assert.deepEqual(Object.keys(reply.metrics), ["modeCoverage", ...distances, "elbo", "eubo"]);
  for (const { value, interval } of Object.values(reply.metrics)) {
    assert.ok(interval[0] <= value && value <= interval[1]);
  }
  for (const name of distances) {
    assert.ok(
      Math.abs(Math.log(reply.metrics[name].value / reply.metrics[name].floor)) < 1.2,
      name,
    );
  }
  assertClose(
    [reply.metrics.eubo.value, reply.metrics.eubo.standardError],
    [31, Math.sqrt(1 / 3)],
    1e-12,
  );
  assert.equal(
    (await accepted(PATH, { samples, target: "dw4" })).passed,
    false,
    "the weights made no difference",
  );
});

Deno.test("log Z is checked on request, and unreliable weights never pass", async () => {
  const { samples, logWeights } = await draw({ model: "gmm25-osds", count: 2000 });
  const judge = (weights) =>
    accepted(PATH, { samples, logWeights: weights, target: "gmm25", metrics: ["logZError"] });
  assert.equal((await judge(logWeights)).passed, true);
  assert.deepEqual(failing(await judge(logWeights.map((x) => x === null ? x : x + 0.1))), [
    "logZError",
  ]);
  const spiked = await judge(logWeights.with(0, 50));
  assert.deepEqual([spiked.passed, warningCodes(spiked)], [false, ["few_effective_draws"]]);
});

Deno.test("files may be uploaded, and a CSV brings its weights", async () => {
  const body = { model: "gmm25-osds", count: 500, steps: 1, seed: 1 }, form = new FormData();
  form.set("samples", await (await post("/v1/samples", { ...body, format: "csv" })).blob());
  form.set("target", "gmm25");
  form.set("spec", '{"seed": 3}');
  const { samples, logWeights } = await draw(body);
  const reply = await (await app.request(PATH, { method: "POST", body: form })).json();
  assert.deepEqual(reply, await accepted(PATH, { samples, logWeights, target: "gmm25", seed: 3 }));
});

Deno.test("sets that are identical, constant or tiny are judged without fault", async () => {
  for (const samples of [normal(300, 1), Array(300).fill(2), [1, 2]]) {
    const reply = await accepted(PATH, {
      samples,
      reference: samples,
      metrics: ["w2", "mmd", "slicedW2", "modeError"],
    });
    assert.equal(reply.passed, true);
    for (const { value } of Object.values(reply.metrics)) assertClose(value, 0, 1e-7);
  }
  assert.equal(
    (await accepted(PATH, { samples: Array(300).fill(2), reference: normal(300, 1) })).passed,
    false,
  );
});

Deno.test("requests that cannot be judged are refused", async () => {
  const samples = exact("gmm25", 10, 1),
    send = (body) => post(PATH, { samples, target: "gmm25", ...body });
  await assertRefused(send({ target: null }), 422, /`target` or `reference`/);
  await assertRefused(send({ target: "funnel10" }), 422, /10 x 2, but must be n x 10/);
  await assertRefused(
    send({ target: "lj13", samples: [Array(39).fill(0), Array(39).fill(1)] }),
    422,
    /no exact draws/,
  );
  await assertRefused(
    send({ logWeights: [0, 0] }),
    422,
    /`logWeights` is a list of 2, but `samples` has 10/,
  );
  await assertRefused(send({ samples: [[0, 0], [1e99, 0]] }), 422, /samples\[1\]\[0\]/);
  await assertRefused(send({ metrics: ["w3"] }), 422, /slicedW2, w2/);
  await assertRefused(send({ metrics: ["distanceTv"] }), 422, /needs `particles`/);
  await assertRefused(send({ samples: [] }), 422, /`samples`/);
  await assertRefused(
    send({
      samples: exact("manywell32", 5000, 1),
      metrics: "all",
      points: 5000,
      target: "manywell32",
    }),
    422,
    /over the limit/,
  );
});

Deno.test("a sampler that sticks on one point fails, and heavy resampling does not", async () => {
  const stuck = exact("gmm25", 4000, 1).map((row, i) => i % 33 ? row : [2.5, 2.5]),
    few = exact("gmm25", 190, 2),
    random = new Random(3);
  assert.ok(
    failing(await accepted(PATH, { samples: stuck, target: "gmm25" })).includes("energyW1"),
  );
  assert.equal(
    (await accepted(PATH, {
      samples: range(4000).map(() => few[random.integer(190)]),
      target: "gmm25",
    })).passed,
    true,
  );
  const equal = (logZ) =>
    accepted(PATH, {
      samples: exact("gmm25", 1000, 4),
      logWeights: Array(1000).fill(logZ),
      target: "gmm25",
      metrics: ["logZError"],
    });
  assert.deepEqual([(await equal(0.006)).passed, (await equal(0.5)).passed], [true, false]);
});

Deno.test("directions are scaled to unit length, and a zero one is refused", async () => {
  const body = { samples: exact("gmm25", 200, 1), target: "gmm25", metrics: ["slicedW2"] };
  const along = async (direction) =>
    (await accepted(PATH, { ...body, directions: [direction] })).metrics.slicedW2.value;
  assertClose(await along([3, 4]), await along([0.6, 0.8]), 1e-12);
  await assertRefused(
    post(PATH, { ...body, directions: [[0, 0]] }),
    422,
    /directions\[0\] is zero/,
  );
});
