/** The unit of work: some consecutive draws of a request, which any thread can make alone. */
import { Random } from "../numeric/random.ts";
import { anneal, type Stage } from "./anneal.ts";
import type { FlowDraws } from "./flow/flow_transport.ts";
import { type FlowModel, transportOf } from "./flow/model.ts";
import type { SamplingModules } from "./modules.ts";
import type { Recipe } from "./request.ts";
import { namedTarget } from "./targets/mod.ts";
import { atTemperature, drawNoise, type Target } from "./targets/target.ts";

/** Each run of this many draws has a random stream, so a draw is the same in any chunk. */
export const SEGMENT = 64;
/** Keys of a seed's streams. */
export const STREAMS = { noise: 0, moves: 1, pilot: 2, resampling: 3 };

export interface SampleChunk {
  /** `id` tells the models of one process apart. */
  model: Omit<FlowModel, "target"> & { id: string; target: string };
  recipe: Recipe;
  /** A multiple of `SEGMENT`. */
  first: number;
  count: number;
  /** For a refinement. Without one, the chunk is the pilot that tunes it. */
  plan?: Stage[];
}

export type PlainChunk = Omit<FlowDraws, "gradients">;

export interface RefinedChunk extends Pick<FlowDraws, "samples" | "logWeights"> {
  ancestors: Int32Array;
  plan: Stage[];
}

export type SampleResult = PlainChunk | RefinedChunk;

export function noiseFor(
  target: Target,
  seed: number,
  stream: number,
  first: number,
  count: number,
): Float64Array {
  const noise = new Float64Array(count * target.size);
  for (let row = 0; row < count; row += SEGMENT) {
    const random = new Random(seed, stream, (first + row) / SEGMENT);
    noise.set(drawNoise(target, Math.min(SEGMENT, count - row), random), row * target.size);
  }
  return noise;
}

/** Makes chunks, and keeps the last one's kernel for the next. */
export class ChunkSampler {
  readonly #modules: SamplingModules;
  #last: { key: string; model: FlowModel; transport: ReturnType<typeof transportOf> } | undefined;

  constructor(modules: SamplingModules) {
    this.#modules = modules;
  }

  compute(chunk: SampleChunk): SampleResult {
    const { recipe: { seed, refinement }, first, count, plan } = chunk;
    const { model: { target }, transport } = this.#prepare(chunk);
    const stream = refinement && !plan ? STREAMS.pilot : STREAMS.noise;
    const noise = noiseFor(target, seed, stream, first, count);
    if (!refinement) return transport(noise);
    const random = new Random(seed, STREAMS.moves, stream, first);
    // A pilot needs several moves to find their size.
    const moves = plan
      ? refinement.moves
      : Math.max(refinement.moves, Math.ceil(12 / refinement.stages));
    return anneal(target, transport, noise, { stages: refinement.stages, moves, plan }, random);
  }

  /** Plain draws are weighted for the model's own temperature, and refined ones for the recipe's. */
  #prepare({ model: { id, target: name, ...network }, recipe }: SampleChunk) {
    const { steps, invert, refinement } = recipe, temperature = refinement ? recipe.temperature : 1;
    const use = { steps, invert, gradients: !!refinement },
      key = JSON.stringify([id, use, temperature]);
    if (this.#last?.key === key) return this.#last;
    const target = atTemperature(namedTarget(this.#modules.energy, name), temperature);
    const model = { ...network, target };
    return this.#last = { key, model, transport: transportOf(this.#modules.flow, model, use) };
  }
}
