import type { DeviceHost } from "../../learning/device/choose.ts";
import type { GpuHost } from "../../learning/device/gpu.ts";
import { kernelModule, packagePath } from "../package_files.ts";

/** Beyond this, the work that is not in products takes most of the time. */
const MOST_THREADS = 8;

const FOR_MESA = {
  // It complains on standard error without this, though compute never uses the folder.
  XDG_RUNTIME_DIR: "/nonexistent",
  // The cache's thread has the lowest priority, so on a busy machine the drivers would still be unloading at exit.
  MESA_SHADER_CACHE_DISABLE: "true",
};

export const gpuHost: GpuHost = {
  get gpu() {
    for (const [name, value] of Deno.build.os === "linux" ? Object.entries(FOR_MESA) : []) {
      if (!Deno.env.get(name)) Deno.env.set(name, value);
    }
    return navigator.gpu;
  },
  shader: (name) => Deno.readTextFileSync(packagePath(`kernels/webgpu/${name}.wgsl`)),
};

export function deviceHost(
  threads = navigator.hardwareConcurrency,
): DeviceHost {
  return {
    get gpu() {
      return gpuHost.gpu;
    },
    shader: gpuHost.shader,
    module: kernelModule("device"),
    threads: Math.min(MOST_THREADS, threads),
    hire(seat) {
      const worker = new Worker(new URL("./crew_worker.ts", import.meta.url), { type: "module" });
      worker.postMessage(seat);
      return { [Symbol.dispose]: () => worker.terminate() };
    },
  };
}
