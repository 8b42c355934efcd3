import { probabilities } from "../src/choice/mod.ts";
import { openCheckpoint } from "../src/editing/checkpoints/open.ts";
import { scoreAnswers } from "../src/editing/model/decoding.ts";
import { Transformer } from "../src/editing/model/transformer.ts";
import { diskFolder } from "../src/hosts/deno/disk_files.ts";
import { deviceHost, gpuHost } from "../src/hosts/deno/hardware.ts";
import { shippedFolder } from "../src/hosts/model_folders.ts";
import { denoServices } from "../src/hosts/deno/services.ts";
import type { Device } from "../src/learning/device/device.ts";
import { Gpu } from "../src/learning/device/gpu.ts";
import { Tape } from "../src/learning/device/tape.ts";
import { WasmDevice } from "../src/learning/device/wasm_device.ts";
import { WebGpuDevice } from "../src/learning/device/webgpu_device.ts";
import { range } from "../src/numeric/numbers.ts";
import { Random } from "../src/numeric/random.ts";
import { Tensor } from "../src/numeric/tensor.ts";
import { samples } from "../src/sampling/mod.ts";
import { figure, median, medianTimes, section } from "./measure.ts";

export async function devices(): Promise<string> {
  const adapter = await gpuHost.gpu?.requestAdapter();
  if (!adapter) {
    throw new Error("This needs a WebGPU adapter, such as Debian's mesa-vulkan-drivers.");
  }
  using services = denoServices(),
    wasm = new WasmDevice(deviceHost()),
    gpu = new WebGpuDevice(await Gpu.open(adapter, gpuHost));
  const random = new Random(1),
    checkpoint = await openCheckpoint({ model: diskFolder(shippedFolder("countries-dense")) });
  const models = new Map(
    [wasm, gpu].map((device) => [device as Device, new Transformer(device, checkpoint)]),
  );
  const square = new Float32Array(random.normals(768 ** 2, 0.2)),
    texts = range(0, 16).map(() => ({
      tokens: range(0, 32).map(() => random.integer(1024)),
      answerAt: 1,
    }));
  const utilities = new Tensor([1000, 10], random.normals(10_000)),
    covariance = new Tensor(
      [10, 10],
      Float64Array.from(range(0, 100), (i) => 0.3 + +(i % 11 === 0)),
    );
  const works: Record<string, (device: Device) => Promise<ArrayLike<number>>> = {
    "A product of order 768": async (device) => {
      using tape = new Tape(device);
      const x = tape.constant(square, 768);
      return await tape.read(tape.product(x, x));
    },
    "`countries-dense` on 500 tokens": async (device) =>
      (await scoreAnswers(models.get(device)!, texts)).flatMap((own) => own.logProbabilities),
    "10,000 probabilities at K = 10": async ({ name: device }) =>
      (await probabilities(services.choice, { utilities, covariance, device })).logProbabilities
        .data,
    "10,000 log weights of `gmm40-osds`": async ({ name: device }) =>
      (await samples(services.sampling, {
        model: "gmm40-osds",
        count: 10_000,
        steps: 4,
        seed: 1,
        folds: "drop",
        device,
      })).logWeights.data,
  };
  const rows = [];
  for (const [name, work] of Object.entries(works)) {
    const found: ArrayLike<number>[] = [];
    const [here, there] = await medianTimes(
      3,
      ...[wasm, gpu].map((device, i) => async () => found[i] = await work(device)),
    );
    const gaps = Array.from(found[0], (x, i) => Math.abs(x - found[1][i]) || 0).sort((a, b) =>
      a - b
    );
    rows.push([
      name,
      figure(there / here),
      median(gaps).toExponential(0),
      gaps.at(-1)!.toExponential(0),
    ]);
  }
  return section(
    "WebGPU",
    `The same work on the adapter that this machine has, ${adapter.info.description}, and in WebAssembly on every core. ` +
      (adapter.info.isFallbackAdapter
        ? "That adapter is software, so the times say nothing about a GPU."
        : ""),
    [["Work", "Time, over WebAssembly's", "Median difference", "Largest"], ...rows],
  );
}
