import { computeChunk } from "../../choice/chunk.ts";
import { ChoiceKernel } from "../../choice/kernel.ts";
import { compare } from "../../evaluation/samples/compare.ts";
import { ChunkSampler } from "../../sampling/chunk.ts";
import {
  buffersOf,
  failureOf,
  type FromWorker,
  type KernelModules,
  type ToWorker,
} from "./chunk_messages.ts";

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
      : data.family === "sampling"
      ? (sampler ??= new ChunkSampler(modules)).compute(data.chunk)
      : compare(data.chunk);
    scope.postMessage({ result }, buffersOf(result));
  } catch (error) {
    scope.postMessage(failureOf(error));
  }
};
