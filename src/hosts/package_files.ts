/** What ships beside the code. The library's bundle is as deep as this file, so the same paths serve it. */
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { SamplingModules } from "../sampling/modules.ts";

export function packagePath(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

/** Compiles one of the committed WASM modules. */
export function kernelModule(
  name: keyof SamplingModules | "algebra" | "device" | "tensor",
): WebAssembly.Module {
  return new WebAssembly.Module(readFileSync(packagePath(`kernels/wasm/${name}.wasm`)));
}

export function samplingModules(): SamplingModules {
  return {
    choice: kernelModule("choice"),
    energy: kernelModule("energy"),
    flow: kernelModule("flow"),
    layers: kernelModule("layers"),
    molecule: kernelModule("molecule"),
  };
}
