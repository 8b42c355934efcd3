// Single-precision kernels for training. They run inside tfjs-wasm's own memory, on its tensors'
// addresses, so this module has no static data. src/learning/kernels.ts installs them.

export { broadcastRows, copyColumns, matmul, sumColumns, transpose } from "./matrix";
export { sumPairs, sumPairsGradient } from "./pairs";
export { activate, activateGradient, product } from "./dual";
