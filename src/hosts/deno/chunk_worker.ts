import { computeChunk } from "../../choice/chunk.ts";
import { ChoiceKernel } from "../../choice/kernel.ts";
import { InputError } from "../../input_error.ts";
import { buffersOf, type FromWorker, type ToWorker } from "./chunk_messages.ts";

const scope = self as unknown as {
  onmessage(event: MessageEvent<ToWorker>): void;
  postMessage(message: FromWorker, transfer?: ArrayBuffer[]): void;
};

let kernel: ChoiceKernel;

scope.onmessage = ({ data }) => {
  if (data instanceof WebAssembly.Module) {
    kernel = new ChoiceKernel(data);
    return;
  }
  try {
    const result = computeChunk(kernel, data);
    scope.postMessage({ result }, buffersOf(result));
  } catch (error) {
    if (error instanceof InputError) {
      scope.postMessage({ error: error.message, fault: error.fault });
    } else scope.postMessage({ error: String((error as Error).stack) });
  }
};
