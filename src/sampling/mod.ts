/** Few-step Boltzmann samplers. Training is in training/train.ts, which serving never loads. */
export type { SampleChunk, SampleResult } from "./chunk.ts";
export { energies } from "./energies.ts";
export { SamplingEngine } from "./engine.ts";
export { MAX_STEPS } from "./family.ts";
export type { SamplingModules } from "./modules.ts";
export { FOLD_REMEDIES } from "./request.ts";
export { type SampleReply, samples } from "./samples.ts";
export { TARGET_NAMES } from "./targets/mod.ts";
