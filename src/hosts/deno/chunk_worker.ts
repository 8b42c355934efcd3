import { computeChunk } from "../../choice/chunk.ts";
import { ChoiceKernel } from "../../choice/kernel.ts";
import { InputError } from "../../input_error.ts";
import { ChunkSampler } from "../../sampling/chunk.ts";
import { buffersOf, type FromWorker, type KernelModules, type ToWorker } from "./chunk_messages.ts";

const scope = self as unknown as {
  onmessage(event: MessageEvent<ToWorker>): void;
  postMessage(message: FromWorker, transfer?: ArrayBuffer[]): void;
};

let modules: KernelModules, kernel: ChoiceKernel | undefined, sampler: ChunkSampler | undefined;

scope.onmessage = ({ data }) => {
  if ("modules" in data) {
    modules = data.modules;
    return;
  }
  try {
    const result = data.family === "choice"
      ? computeChunk(kernel ??= new ChoiceKernel(modules.choice), data.chunk)
      : (sampler ??= new ChunkSampler(modules)).compute(data.chunk);
    scope.postMessage({ result }, buffersOf(result));
  } catch (error) {
    if (error instanceof InputError) {
      scope.postMessage({ error: error.message, fault: error.fault });
    } else scope.postMessage({ error: String((error as Error).stack) });
  }
};
