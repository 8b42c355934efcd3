import { diskFolder } from "../../src/hosts/deno/disk_files.ts";
import { deviceHost, gpuHost } from "../../src/hosts/deno/hardware.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { prepare } from "../../src/hosts/deno/tasks/prepare.ts";
import { concatenate } from "../../src/formats/concatenate.ts";
import { fileOf } from "../../src/formats/stored_file.ts";
import { Gpu } from "../../src/learning/device/gpu.ts";
import { WasmDevice } from "../../src/learning/device/wasm_device.ts";
import { WebGpuDevice } from "../../src/learning/device/webgpu_device.ts";
import { Algebra } from "../../src/numeric/algebra.ts";
import { ROOT } from "../support/processes.ts";

export const algebra = new Algebra(kernelModule("algebra"));
export const CHECKPOINTS = `${ROOT}tests/fixtures/checkpoints/`;
export const shipped = (kind) => diskFolder(`${ROOT}models/countries-${kind}`);
export const textFile = (text) => fileOf(new TextEncoder().encode(text));

export const noGpu = !await gpuHost.gpu?.requestAdapter();
if (noGpu && Deno.env.has("PROBITY_NO_SKIP")) throw new Error("There is no WebGPU adapter.");

export async function openDevice(name, threads = 1) {
  if (name === "wasm") return new WasmDevice(deviceHost(threads));
  return new WebGpuDevice(await Gpu.open(await gpuHost.gpu.requestAdapter(), gpuHost));
}

/** The same test on each device. */
export function onEachDevice(title, test) {
  for (const name of ["wasm", "webgpu"]) {
    Deno.test(`${title}, on ${name}`, { ignore: name === "webgpu" && noGpu }, async () => {
      using device = await openDevice(name);
      await test(device);
    });
  }
}

export function memo() {
  const entries = new Map();
  return {
    entries,
    has: (key) => entries.has(key),
    get: (key) => entries.get(key),
    put: (key, bytes) => entries.set(key, bytes),
  };
}

export const inMemory = (output) =>
  new Map([...output].map(([name, pieces]) => [name, fileOf(concatenate([...pieces]))]));

const cache = memo();

/** Runs a task in this process, and returns its result with the folder that it saved. */
export async function runTask(kind, inputs, fields, setting = {}) {
  let saved;
  const save = (output) => saved = inMemory(output);
  const run = await prepare({ kind, device: "wasm", ...fields }, {
    inputs,
    threads: 1,
    cache,
    notes: memo(),
    report() {},
    save,
    ...setting,
  });
  return { ...(await run()).result, saved };
}

export async function say(inputs, ...prompt) {
  return (await runTask("generate", inputs, { prompt, tokens: 16 })).completions.map(({ text }) =>
    text
  );
}
