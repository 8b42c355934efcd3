/** Compiles one of the committed WASM modules. */
export function kernelModule(name: "choice" | "tensor"): WebAssembly.Module {
  return new WebAssembly.Module(
    Deno.readFileSync(new URL(`../../../kernels/wasm/${name}.wasm`, import.meta.url)),
  );
}
