import assert from "node:assert/strict";
import { createApp } from "../../routes/app.ts";
import { ChoiceEngine } from "../../src/choice/mod.ts";
import { gpuHost } from "../../src/hosts/deno/hardware.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { Accelerator } from "../../src/learning/device/accelerator.ts";
import { Random } from "../../src/numeric/random.ts";
import {
  accepted,
  assertRefused,
  LOG_LIKELIHOOD,
  post,
  PROBABILITIES,
  services,
  warningCodes,
} from "../support/app.ts";
import { assertClose, identity, median } from "../support/numbers.ts";
import { randomBody } from "../support/problems.ts";
import { noGpu } from "./support.ts";

const onGpu = { ignore: noGpu, sanitizeResources: false };
const both = (path, body) =>
  Promise.all(["wasm", "webgpu"].map((device) => accepted(path, { ...body, device })));

Deno.test(
  "the emulator's shader agrees with its kernel, within the error that it adds",
  onGpu,
  async () => {
    for (const K of [6, 20]) {
      const body = { ...randomBody(60, K, K), gradient: false, errorDetail: true },
        random = new Random(K);
      body.available = body.chosen.map((own, row) =>
        body.utilities[0].map((_, k) => k === own || random.uniform() > row / 70)
      );
      body.utilities[1] = body.utilities[1].map((x) => 40 * x);
      body.utilities[2] = body.utilities[2].map((x) => 1e6 + x);
      for (
        const [path, field] of [[PROBABILITIES, "logProbabilities"], [
          LOG_LIKELIHOOD,
          "contributions",
        ]]
      ) {
        const [wasm, gpu] = await both(path, body),
          [exact, single] = [wasm, gpu].map((reply) => reply[field].flat().map((x) => x ?? 0));
        assert.deepEqual([wasm.device, gpu.device, warningCodes(gpu)], [
          "wasm",
          "webgpu",
          warningCodes(wasm),
        ]);
        assertClose(single, exact, 2e-5, `K = ${K}`);
        assertClose(gpu.errorEstimates, wasm.errorEstimates, 3e-4);
        assert.ok(
          single.filter((x, i) => x !== exact[i]).length > single.length / 8,
          "the shader declined nearly everything",
        );
      }
    }
  },
);

Deno.test(
  "on a GPU, a bad covariance is still refused, and what has no shader says so",
  onGpu,
  async () => {
    const body = { ...randomBody(3, 6, 1), device: "webgpu" }, broken = identity(6);
    broken[0][1] =
      broken[1][0] =
      broken[1][2] =
      broken[2][1] =
        0.95;
    broken[0][2] = broken[2][0] = -0.95;
    await assertRefused(
      post(PROBABILITIES, { ...body, covariance: broken }),
      422,
      /not positive definite/,
    );
    for (const scale of [1e-50, 1e50]) {
      const [wasm, gpu] = await both(PROBABILITIES, {
        ...body,
        covariance: body.covariance.map((row) => row.map((x) => x * scale)),
      });
      assert.deepEqual(gpu.probabilities, wasm.probabilities);
    }
    const reply = await accepted(LOG_LIKELIHOOD, body);
    assert.equal(reply.device, "wasm");
    assert.match(reply.warnings[0].message, /a gradient runs only in WebAssembly/);
  },
);

Deno.test("a sampler's shaders give its kernel's draws and weights", onGpu, async () => {
  for (const model of ["gmm40-osds", "funnel10-falcon", "manywell32-falcon", "dw4-falcon"]) {
    const [wasm, gpu] = await both("/v1/samples", {
      model,
      count: 200,
      steps: 4,
      seed: 1,
      folds: "drop",
    });
    assert.equal(gpu.device, "webgpu");
    for (const field of ["samples", "logWeights"]) {
      const exact = wasm[field].flat(),
        errors = gpu[field].flat().map((x, i) => Math.abs(x - exact[i]));
      assert.ok(
        median(errors) < 2e-4 && Math.max(...errors) < 0.05,
        `${model} ${field}: ${median(errors)} and ${Math.max(...errors)}`,
      );
    }
    assertClose(gpu.diagnostics.logZ - wasm.diagnostics.logZ, 0, 1e-3);
  }
});

Deno.test(
  "a request survives the loss of its GPU, and the next one opens it again",
  onGpu,
  async () => {
    let opened;
    const requestAdapter = async () => {
      const real = await gpuHost.gpu.requestAdapter();
      return {
        info: real.info,
        limits: real.limits,
        requestDevice: async (options) => opened = await real.requestDevice(options),
      };
    };
    using accelerator = new Accelerator({ shader: gpuHost.shader, gpu: { requestAdapter } });
    const choice = new ChoiceEngine({
      module: kernelModule("choice"),
      models: services.models,
      limits: services.choice.limits,
      accelerator,
    });
    const app = createApp({ ...services, choice }), { utilities, covariance } = randomBody(4, 6, 1);
    const ask = async (device) =>
      (await post(PROBABILITIES, { utilities, covariance, device }, {}, app)).json();
    assert.equal((await ask("webgpu")).device, "webgpu");
    opened.destroy();
    const reply = await ask("webgpu");
    assert.deepEqual([reply.device, warningCodes(reply), reply.probabilities], ["wasm", [
      "device_lost",
    ], (await ask("wasm")).probabilities]);
    assert.equal((await ask("webgpu")).device, "webgpu");
  },
);
