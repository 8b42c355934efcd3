import * as tf from "@tensorflow/tfjs";
import { setWasmPaths } from "@tensorflow/tfjs-backend-wasm";
import binary from "@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-simd.wasm" with {
  type: "bytes",
};

// Left to itself, tfjs would read this from Deno's cache, which a server may not. It asks for three builds, and uses one.
const url = URL.createObjectURL(new Blob([binary]));
setWasmPaths({
  "tfjs-backend-wasm.wasm": url,
  "tfjs-backend-wasm-simd.wasm": url,
  "tfjs-backend-wasm-threaded-simd.wasm": url,
}, true);

/** Starts tfjs on its stock WASM backend, on one thread so that training is reproducible. */
export async function startBackend(): Promise<void> {
  tf.enableProdMode();
  tf.env().set("WASM_HAS_MULTITHREAD_SUPPORT", false);
  if (!await tf.setBackend("wasm")) throw new Error("tfjs's WASM backend did not start.");
}
