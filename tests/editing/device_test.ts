import assert from "node:assert/strict";
import fc from "fast-check";
import { deviceHost, gpuHost } from "../../src/hosts/deno/hardware.ts";
import { Allocator } from "../../src/learning/device/allocator.ts";
import { onDevice } from "../../src/learning/device/choose.ts";
import { upload } from "../../src/learning/device/device.ts";
import { product } from "../../src/learning/device/operations.ts";
import { Optimizer } from "../../src/learning/device/optimizer.ts";
import { Predictions } from "../../src/learning/device/predictions.ts";
import { Tape, Variable } from "../../src/learning/device/tape.ts";
import { pack } from "../../src/editing/model/batch.ts";
import { Random } from "../../src/numeric/random.ts";
import { assertClose, dot, range, sum } from "../support/numbers.ts";
import { noGpu, onEachDevice, openDevice } from "./support.ts";

const normals = (count, seed) => new Float32Array(new Random(seed).normals(count));

async function checkProduct(device, m, n, k, form) {
  const [a, b, c] = [m * k, k * n, m * n].map(normals);
  using tape = new Tape(device);
  const [left, right, out] = [[a, form.transposeA ? m : k], [b, form.transposeB ? k : n], [c, n]]
    .map((given) => tape.constant(...given));
  product(device, out.value, left.value, right.value, form);
  const expected = c.map((old, at) => {
    const i = Math.floor(at / n), j = at % n;
    let total = form.add ? old : 0;
    for (let l = 0; l < k; l++) {
      total += a[form.transposeA ? l * m + i : i * k + l] *
        b[form.transposeB ? j * k + l : l * n + j];
    }
    return total;
  });
  assertClose(await tape.read(out), expected, 1e-4, `${m} x ${n} x ${k}`);
}

onEachDevice("a product of any shape and layout is the plain triple loop", async (device) => {
  const size = fc.integer({ min: 1, max: 40 }),
    form = fc.record({ transposeA: fc.boolean(), transposeB: fc.boolean(), add: fc.boolean() });
  await fc.assert(
    fc.asyncProperty(size, size, size, form, (...given) => checkProduct(device, ...given)),
    { seed: 1, numRuns: 80 },
  );
  for (const transposeA of [false, true]) {
    await checkProduct(device, 261, 75, 300, { transposeA, transposeB: !transposeA });
  }
});

Deno.test("threads that share a product give the bits that one gives", async () => {
  const run = async (threads) => {
    using device = await openDevice("wasm", threads);
    const [a, b] = [30, 500].map((rows) => upload(device, normals(rows * 450, rows), 450)),
      out = device.allocate(30, 500),
      results = [];
    // The helpers start during the first rounds.
    for (let round = 0; round < 30; round++) {
      product(device, out, a, b, { transposeB: true, add: round > 0 });
      results.push(await device.read(out));
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    return results;
  };
  assert.deepEqual(await run(3), await run(1));
});

const HEADS = { heads: 4, keyHeads: 2, headSize: 6, frequencies: [1, 0.3, 0.1] };
const SEQUENCES = [{ tokens: [0, 0, 0], cached: 2, room: 6 }, { tokens: [], cached: 1, room: 2 }, {
  tokens: [0, 0],
}];

/** Each has its inputs' shapes, and then the operation. */
const OPERATIONS = {
  product: [[5, 7], [3, 7], (tape, x, w) => tape.product(x, w)],
  plainProduct: [[5, 7], [7, 9], (tape, x, w) => tape.product(x, w, false)],
  byRow: [[5, 7], [1, 7], [1, 7], (tape, ...given) => tape.multiplyAdd(...given)],
  byColumn: [[5, 9], [5, 1], [5, 9], (tape, ...given) => tape.multiplyAdd(...given)],
  square: [[3, 5], (tape, x) => tape.multiplyAdd(x, x, x)],
  silu: [[3, 7], (tape, x) => tape.activate(x, "silu")],
  gelu: [[3, 7], (tape, x) => tape.activate(x, "gelu")],
  rms: [[3, 70], (tape, x) => tape.normalize(x, { centred: false, epsilon: 0.1 })],
  layerNorm: [[3, 7], (tape, x) => tape.add(x, tape.normalize(x, { centred: true, epsilon: 0.1 }))],
  softmax: [[3, 67], (tape, x) => tape.scale(tape.softmax(x), 20)],
  takeRows: [[4, 5], (tape, x) => tape.reshape(tape.takeRows(x, [3, 0, 3, 1]), 2)],
  placeRows: [
    [4, 5],
    [3, 5],
    (tape, base, x) => tape.placeRows(tape.scale(base, 2), x, [2, 0, 2], true),
  ],
  attend: [[5, 24], [10, 12], [10, 12], (tape, queries, keys, values) => {
    const { pattern, turns } = pack(tape, HEADS, SEQUENCES);
    return tape.attend(tape.rotate(queries, turns), keys, values, pattern);
  }],
};

onEachDevice("every operation's gradient matches finite differences", async (device) => {
  for (const [name, definition] of Object.entries(OPERATIONS)) {
    const shapes = definition.slice(0, -1),
      points = shapes.map(([rows, columns], i) => normals(rows * columns, i + 1));
    const evaluate = async (values, learns) => {
      using tape = new Tape(device);
      const inputs = values.map((own, i) =>
        Object.assign(tape.constant(own, shapes[i][1]), { learns })
      );
      const result = definition.at(-1)(tape, ...inputs),
        mix = normals(result.rows * result.columns, 9);
      if (!learns) return dot(await tape.read(result), mix);
      tape.passProduct(result, tape.constant(mix, result.columns).value);
      tape.backward();
      return await Promise.all(inputs.map(({ bar }) => device.read(bar)));
    };
    for (const [i, gradient] of (await evaluate(points, true)).entries()) {
      const direction = normals(gradient.length, 20 + i);
      const at = (step) =>
        evaluate(points.with(i, points[i].map((x, j) => x + step * direction[j])), false);
      assertClose(
        dot(gradient, direction),
        (await at(0.005) - await at(-0.005)) / 0.01,
        3e-3,
        `${name} input ${i}`,
      );
    }
  }
});

onEachDevice(
  "predictions are exact far into the tail, and Adam descends their loss",
  async (device) => {
    const values = Float32Array.of(0, 200, 199, -50, 3, 1, 2, 3, 4, 5),
      logits = new Variable(upload(device, values, 5));
    using optimizer = new Optimizer(device, [logits]);
    const step = async () => {
      using tape = new Tape(device);
      const predictions = new Predictions(tape, logits), scores = await predictions.score([3, 0]);
      predictions.pullTo([3, 0], [1, 1]);
      optimizer.step(0.5);
      return scores;
    };
    const { logProbabilities, best } = await step();
    assert.deepEqual(best, [1, 4]);
    assertClose(logProbabilities, [
      -250 - Math.log1p(Math.exp(-1)),
      -Math.log(sum(range(5).map(Math.exp))),
    ], 1e-6);
    // Adam's first step moves every weight with a gradient by the whole rate.
    assertClose((await device.read(logits.value)).slice(5), [1.5, 1.5, 2.5, 3.5, 4.5], 1e-5);
  },
);

Deno.test("ranges never overlap, and all join up again once freed", () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: -20, max: 50 }), { maxLength: 60 }), (orders) => {
      const allocator = new Allocator(0, 400), held = [];
      for (const order of orders) {
        const start = order > 0 ? allocator.take(order) : undefined;
        if (order <= 0 && held.length > 0) {
          allocator.giveBack(...held.splice(-order % held.length, 1)[0]);
        }
        if (start === undefined) continue;
        assert.ok(
          start + order <= 400 &&
            held.every(([from, size]) => start >= from + size || from >= start + order),
        );
        held.push([start, order]);
      }
      for (const own of held) allocator.giveBack(...own);
      assert.equal(allocator.take(400), 0);
    }),
    { seed: 1 },
  );
});

const doubled = async (device) => {
  using tape = new Tape(device);
  return {
    values: [...await tape.read(tape.scale(tape.constant(Float32Array.of(1, 2), 2), 2))],
    warnings: [],
  };
};

Deno.test("without an adapter, auto takes WebAssembly and webgpu is refused", async () => {
  const host = { ...deviceHost(1), gpu: undefined };
  assert.deepEqual(await onDevice(host, "auto", doubled), {
    values: [2, 4],
    warnings: [],
    device: "wasm",
  });
  await assert.rejects(onDevice(host, "webgpu", doubled), /no WebGPU adapter/);
});

Deno.test(
  "auto takes hardware and never software, and a lost device falls back",
  { ignore: noGpu },
  async () => {
    let opened;
    const hostWith = (info) => ({
      ...deviceHost(1),
      gpu: {
        async requestAdapter() {
          const real = await gpuHost.gpu.requestAdapter();
          return {
            info,
            limits: real.limits,
            requestDevice: async (options) => opened = await real.requestDevice(options),
          };
        },
      },
    });
    const hardware = hostWith({ isFallbackAdapter: false, description: "A graphics card" });
    for (
      const info of [{ isFallbackAdapter: true, description: "" }, {
        isFallbackAdapter: false,
        description: "llvmpipe (LLVM 15)",
      }]
    ) {
      assert.equal((await onDevice(hostWith(info), "auto", doubled)).device, "wasm");
    }
    assert.deepEqual(await onDevice(hardware, "auto", doubled), {
      values: [2, 4],
      warnings: [],
      device: "webgpu",
    });
    const { values, device, warnings } = await onDevice(hardware, "auto", async (device) => {
      await doubled(device);
      opened.destroy();
      return doubled(device);
    });
    assert.deepEqual([values, device, warnings.map(({ code }) => code)], [[2, 4], "wasm", [
      "device_lost",
    ]]);
  },
);
