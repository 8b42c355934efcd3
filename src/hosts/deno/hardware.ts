import type { DeviceHost } from "../../learning/device/choose.ts";
import type { GpuHost } from "../../learning/device/gpu.ts";
import { kernelModule, packagePath } from "../package_files.ts";

/** Beyond this, the work that is not in products takes most of the time. */
const MOST_THREADS = 8;

export const gpuHost: GpuHost = {
  get gpu() {
    // Mesa complains on standard error without it, though compute never uses the folder.
    if (Deno.build.os === "linux" && !Deno.env.get("XDG_RUNTIME_DIR")) {
      Deno.env.set("XDG_RUNTIME_DIR", "/nonexistent");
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
