import * as tf from "@tensorflow/tfjs";
import "@tensorflow/tfjs-backend-wasm";

/** Starts tfjs on its stock WASM backend, on one thread so that training is reproducible. */
export async function startBackend(): Promise<void> {
  tf.enableProdMode();
  tf.env().set("WASM_HAS_MULTITHREAD_SUPPORT", false);
  if (!await tf.setBackend("wasm")) throw new Error("tfjs's WASM backend did not start.");
}
