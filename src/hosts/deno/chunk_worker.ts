import { computeChunk } from "../../choice/chunk.ts";
import { ChoiceKernel } from "../../choice/kernel.ts";
import { compare } from "../../evaluation/samples/compare.ts";
import { ChunkSampler } from "../../sampling/chunk.ts";
import type { ChunkScorer } from "../../symmetry/scoring/chunk.ts";
import {
  buffersOf,
  failureOf,
  type FromWorker,
  type KernelModules,
  type Order,
  type ToWorker,
} from "./chunk_messages.ts";

const scope = self as unknown as {
  onmessage(event: MessageEvent<ToWorker>): void;
  postMessage(message: FromWorker, transfer?: ArrayBuffer[]): void;
};

let modules: KernelModules, kernel: ChoiceKernel | undefined, sampler: ChunkSampler | undefined;

let scorer: ChunkScorer | undefined, turn = Promise.resolve();

async function compute({ family, chunk }: Order): Promise<object> {
  if (family === "choice") return computeChunk(kernel ??= new ChoiceKernel(modules.choice), chunk);
  if (family === "sampling") return (sampler ??= new ChunkSampler(modules)).compute(chunk);
  if (family === "evaluation") return compare(chunk);
  const module: typeof import("../../symmetry/scoring/chunk.ts") = await import(
    import.meta.resolve("../../symmetry/scoring/chunk.ts")
  );
  return (scorer ??= new module.ChunkScorer()).compute(chunk);
}

scope.onmessage = ({ data }) => {
  if ("modules" in data) {
    modules = data.modules;
    return;
  }
  turn = turn.then(() => compute(data)).then(
    (result) => scope.postMessage({ result }, buffersOf(result)),
    (error) => scope.postMessage(failureOf(error)),
  );
};
