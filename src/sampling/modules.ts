/** The compiled kernels of the same names. */
export interface SamplingModules {
  choice: WebAssembly.Module;
  energy: WebAssembly.Module;
  flow: WebAssembly.Module;
  layers: WebAssembly.Module;
  molecule: WebAssembly.Module;
}
