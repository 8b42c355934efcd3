import { InputError, quote } from "../input_error.ts";
import { Accelerator, type Placement } from "../learning/device/accelerator.ts";
import type { ModelStore } from "../model_store.ts";
import { type Pool, runInOrder } from "../pool.ts";
import type { Annealed, Stage } from "./anneal.ts";
import {
  ChunkSampler,
  presented,
  type SampleChunk,
  type SampleResult,
  STREAMS,
  streamsFrom,
} from "./chunk.ts";
import { type Draws, type Family, type Model, SEGMENT } from "./family.ts";
import { type FlowModel, flows, noiseFor } from "./flow/model.ts";
import { rowsOnGpu, transportOnGpu } from "./flow/on_gpu.ts";
import { readCard, readModel, SAMPLER_KIND, type SamplerCard } from "./model.ts";
import type { SamplingModules } from "./modules.ts";
import { drawWork, type Recipe, type SamplingLimits } from "./request.ts";
import { namedTarget, TARGET_NAMES } from "./targets/mod.ts";
import type { Target } from "./targets/target.ts";

/** About 30 ms. A request with less work than this runs on the calling thread. */
const CHUNK_WORK = 3e7;
/** Particles that are refined together. Only they compete when resampled. */
const ISLAND = 1024, PILOT = 256;

export interface SamplingHost {
  modules: SamplingModules;
  models: ModelStore;
  limits: SamplingLimits;
  pool?: Pool<SampleChunk, SampleResult>;
  accelerator?: Accelerator;
}

export interface Sampler {
  card: SamplerCard;
  family: Family;
  model: Model;
  /** In the user's coordinates. */
  target: Target;
  stored: SampleChunk["model"];
}

/** A target as its user wrote it, for names, plots and energies. */
function asUsers(target: Target): Target {
  const { chart } = target;
  return chart
    ? { ...target, size: chart.size, evaluate: chart.evaluate, chart: undefined }
    : target;
}

/** Holds what the sampling functions need from their host, and makes draws in chunks. */
export class SamplingEngine {
  readonly limits: SamplingLimits;
  readonly #host: SamplingHost;
  readonly #here: ChunkSampler;
  readonly #targets = new Map<string, Target>();
  readonly #samplers = new Map<string, Sampler>();

  constructor(host: SamplingHost) {
    this.#host = host;
    this.limits = host.limits;
    this.#here = new ChunkSampler(host.modules);
  }

  target(name: string): Target {
    const target = this.#targets.get(name) ?? namedTarget(this.#host.modules.energy, name);
    this.#targets.set(name, target);
    return target;
  }

  /** A benchmark, or the target of the sampler with this name. */
  async anyTarget(name: string): Promise<Target> {
    const isSampler = !TARGET_NAMES.includes(name) &&
      (await this.#host.models.cards()).get(name)?.kind === SAMPLER_KIND;
    return isSampler ? (await this.sampler(name)).target : this.target(name);
  }

  async sampler(name: string): Promise<Sampler> {
    const sampler = this.#samplers.get(name) ?? await this.#load(name);
    this.#samplers.set(name, sampler);
    return sampler;
  }

  /** Weighted for the model's own temperature. */
  async draw(
    sampler: Sampler,
    recipe: Recipe,
    count: number,
    signal?: AbortSignal,
  ): Promise<Draws & { placement: Placement }> {
    const plain = { ...recipe, refinement: undefined }, { size } = sampler.target;
    const [logWeights, absoluteLogWeights, energies] = [0, 1, 2].map(() => new Float64Array(count));
    const rest = { logWeights, absoluteLogWeights, energies, folds: new Uint8Array(count) };
    const samples = new Float64Array(count * size);
    const rows = SEGMENT * Math.ceil(CHUNK_WORK / drawWork(sampler, plain) / SEGMENT);
    const take = (result: Draws, first: number) => {
      samples.set(result.samples, first * size);
      for (const name of Object.keys(rest) as (keyof typeof rest)[]) {
        rest[name].set(result[name], first);
      }
    };
    const { accelerator = new Accelerator() } = this.#host;
    const obstacle = sampler.family !== flows
      ? `the method ${sampler.card.method}`
      : recipe.refinement
      ? "`refine`"
      : recipe.invert
      ? "inverting folds"
      : undefined;
    const placement = await accelerator.attempt({
      choice: recipe.device ?? "wasm",
      work: count * drawWork(sampler, plain),
      obstacle,
    }, async (gpu) => {
      const model = sampler.model as FlowModel,
        step = SEGMENT * Math.ceil(rowsOnGpu(model) / SEGMENT);
      for (let first = 0; first < count; first += step) {
        signal?.throwIfAborted();
        const streams = streamsFrom(recipe.seed, STREAMS.noise, first);
        const noise = noiseFor(model.target, Math.min(step, count - first), streams);
        take(presented(model.target, await transportOnGpu(gpu, model, recipe.steps, noise)), first);
      }
    });
    if (placement.device === "wasm") {
      await this.#run(sampler, { recipe: plain, count, rows }, signal, take);
    }
    return { samples, ...rest, placement };
  }

  /** The same draws, annealed on a plan that a pilot has fixed. */
  async refine(
    sampler: Sampler,
    recipe: Recipe,
    count: number,
    signal?: AbortSignal,
  ): Promise<Annealed> {
    const { size } = sampler.target, samples = new Float64Array(count * size);
    const logWeights = new Float64Array(count), ancestors = new Int32Array(count);
    let plan: Stage[] = [];
    await this.#run<Annealed>(sampler, { recipe, count: PILOT, rows: PILOT }, signal, (pilot) => {
      plan = pilot.plan;
    });
    await this.#run<Annealed>(
      sampler,
      { recipe, count, rows: ISLAND, plan },
      signal,
      (island, first) => {
        samples.set(island.samples, first * size);
        logWeights.set(island.logWeights, first);
        ancestors.set(island.ancestors.map((ancestor) => first + ancestor), first);
      },
    );
    return { samples, logWeights, ancestors, plan };
  }

  #run<Result extends SampleResult>(
    sampler: Sampler,
    { recipe, count, rows, plan }: { recipe: Recipe; count: number; rows: number; plan?: Stage[] },
    signal: AbortSignal | undefined,
    take: (result: Result, first: number) => void,
  ): Promise<void> {
    const each = drawWork(sampler, recipe);
    return runInOrder<SampleChunk, SampleResult>(
      {
        count: Math.ceil(count / rows),
        work: Math.min(rows, count) * each,
        make: (i) => ({
          model: sampler.stored,
          recipe,
          plan,
          first: i * rows,
          count: Math.min(rows, count - i * rows),
        }),
        compute: (chunk) => this.#here.compute(chunk),
        take: (result, i) => take(result as Result, i * rows),
      },
      Math.max(count, SEGMENT) * each > CHUNK_WORK ? this.#host.pool : undefined,
      signal,
    );
  }

  async #load(name: string): Promise<Sampler> {
    const { models, modules } = this.#host, cards = await models.cards(), found = cards.get(name);
    if (found?.kind !== SAMPLER_KIND) {
      const known = [...cards].filter(([, { kind }]) => kind === SAMPLER_KIND).map(([name]) =>
        name
      );
      throw new InputError(`There is no sampler ${quote(name)}. There are ${known.join(", ")}.`);
    }
    const card = await readCard(name, found), { target, definition, method, architecture } = card;
    try {
      const blueprint = { target, definition, method, architecture },
        weights = await models.weights(name);
      const { family, model } = await readModel(modules, blueprint, weights);
      family.open(modules, model, { steps: 1 });
      const stored = { id: crypto.randomUUID(), blueprint, weights };
      return { card, family, model, target: asUsers(model.target), stored };
    } catch (error) {
      throw new InputError(`The model ${quote(name)} cannot be used. ${(error as Error).message}`);
    }
  }
}
