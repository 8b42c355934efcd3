/** The unit of work: some consecutive draws of a request, which any thread can make alone. */
import { Random } from "../numeric/random.ts";
import type { Annealed, Stage } from "./anneal.ts";
import {
  type Draws,
  type Family,
  type Model,
  type Proposal,
  SEGMENT,
  type Streams,
} from "./family.ts";
import { type Blueprint, readModel } from "./model.ts";
import type { SamplingModules } from "./modules.ts";
import type { Recipe } from "./request.ts";
import { atTemperature, type Target } from "./targets/target.ts";

/** Keys of a seed's streams. */
export const STREAMS = { noise: 0, moves: 1, pilot: 2, resampling: 3 };

export interface SampleChunk {
  /** `id` tells the models of one process apart. */
  model: { id: string; blueprint: Blueprint; weights: Uint8Array };
  recipe: Recipe;
  /** A multiple of `SEGMENT`. */
  first: number;
  count: number;
  /** For a refinement. Without one, the chunk is the pilot that tunes it. */
  plan?: Stage[];
}

/** In the user's coordinates. */
export type SampleResult = Draws | Annealed;

export function streamsFrom(seed: number, stream: number, first: number): Streams {
  return (segment) => new Random(seed, stream, first / SEGMENT + segment);
}

/** The same weights hold for the user's coordinates, and for the user's own energy. */
export function presented({ chart }: Target, draws: Draws): Draws {
  if (!chart) return draws;
  const logJacobians = chart.logJacobians(draws.samples).energies;
  const energies = draws.energies.map((energy, row) => energy + logJacobians[row]);
  return { ...draws, samples: chart.toUser(draws.samples), energies };
}

/** Makes chunks, and keeps the last one's model and kernel for the next. */
export class ChunkSampler {
  readonly #modules: SamplingModules;
  #read?: { id: string; family: Family; model: Model };
  #last?: { key: string; target: Target; proposal: Proposal };

  constructor(modules: SamplingModules) {
    this.#modules = modules;
  }

  async compute(chunk: SampleChunk): Promise<SampleResult> {
    const { recipe: { seed, refinement }, first, count, plan } = chunk;
    const { target, proposal } = await this.#prepare(chunk);
    const stream = refinement && !plan ? STREAMS.pilot : STREAMS.noise;
    const streams = streamsFrom(seed, stream, first);
    if (!refinement) return presented(target, proposal.draw(count, streams));
    const { stages } = refinement, random = new Random(seed, STREAMS.moves, stream, first);
    // A pilot needs several moves to find their size.
    const moves = plan ? refinement.moves : Math.max(refinement.moves, Math.ceil(12 / stages));
    const refined = proposal.refine!(count, streams, { stages, moves, plan }, random);
    return { ...refined, samples: target.chart?.toUser(refined.samples) ?? refined.samples };
  }

  /** Plain draws are weighted for the model's own temperature, and refined ones for the recipe's. */
  async #prepare({ model: { id, blueprint, weights }, recipe }: SampleChunk) {
    const { steps, invert, refinement } = recipe, temperature = refinement ? recipe.temperature : 1;
    const use = { steps, invert, gradients: !!refinement },
      key = JSON.stringify([id, use, temperature]);
    if (this.#last?.key === key) return this.#last;
    const { family, model } = this.#read = this.#read?.id === id
      ? this.#read
      : { id, ...await readModel(this.#modules, blueprint, weights) };
    const target = atTemperature(model.target, temperature);
    return this.#last = {
      key,
      target,
      proposal: family.open(this.#modules, { ...model, target }, use),
    };
  }
}
