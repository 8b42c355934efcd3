import type { SamplingModules } from "../../sampling/modules.ts";

/** Compiles one of the committed WASM modules. */
export function kernelModule(
  name: "algebra" | "choice" | "device" | "energy" | "flow" | "layers" | "molecule" | "tensor",
): WebAssembly.Module {
  return new WebAssembly.Module(
    Deno.readFileSync(new URL(`../../../kernels/wasm/${name}.wasm`, import.meta.url)),
  );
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
