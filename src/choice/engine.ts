import { Accelerator, type Placement } from "../learning/device/accelerator.ts";
import type { ModelStore } from "../model_store.ts";
import type { NumberArray } from "../numeric/tensor.ts";
import { type Pool, runInOrder } from "../pool.ts";
import { checkedChunk, type Chunk, type ChunkResult, computeChunk, finishChunk } from "./chunk.ts";
import { type Emulator, EMULATORS, loadEmulator } from "./emulator/model.ts";
import { emulateOnGpu, gpuObstacle } from "./emulator/on_gpu.ts";
import { type Batch, ChoiceKernel, type Solver } from "./kernel.ts";
import type { ChoiceLimits, Plan } from "./plan.ts";
import type { ChoiceRequest, Family } from "./request.ts";

/** About five milliseconds. A request with less work than this runs on the calling thread. */
const LEAST_CHUNK_WORK = 5e6;
/** Larger chunks cost fewer messages; smaller ones share out evenly and let other requests in. */
const MOST_CHUNK_WORK = 25e6, PREFERRED_CHUNKS = 50;

/** What a GPU is given at once. Its declined rows may all fall to the calling thread. */
const GPU_CHUNK_WORK = 4e8;

export interface ChoiceHost {
  /** kernels/wasm/choice.wasm, compiled. */
  module: WebAssembly.Module;
  models: ModelStore;
  limits: ChoiceLimits;
  pool?: Pool<Chunk, ChunkResult>;
  accelerator?: Accelerator;
}

/** A planned request, ready to run. */
export interface Task {
  plan: Plan;
  request: ChoiceRequest;
  emulator?: Emulator;
  /** From zero. */
  chosen?: NumberArray;
  weights?: NumberArray;
  signal?: AbortSignal;
}

function solverOf({ plan, request, emulator }: Task): Solver {
  if (plan.draws) return { method: request.reorder ? "sortedGhk" : "ghk", draws: plan.draws };
  if (emulator) return { method: "emulator", weights: emulator.weights };
  return { method: plan.method === "exact" ? "exact" : "ep" };
}

/** A chunk that `travels` to another thread gives up its arrays, and so has copies. */
function chunkOf(task: Task, from: number, to: number, travels = false): Chunk {
  const { request } = task, { alternatives: K, perRow, exactUpTo, gradient } = task.plan;
  const covariance = request.covariance.data,
    whole = !travels && from === 0 && to >= task.plan.rows;
  const rowsOf = (data: NumberArray, width: number) =>
    whole ? data : data.slice(from * width, to * width);
  return {
    solver: solverOf(task),
    errors: task.plan.errors,
    largest: task.plan.largest,
    exactUpTo,
    alternatives: K,
    perRow,
    gradient,
    rowGradients: task.plan.rowGradients,
    firstRow: from,
    range: task.emulator?.card.trainedRange,
    utilities: rowsOf(request.utilities.data, K),
    covariance: perRow ? rowsOf(covariance, K * K) : travels ? covariance.slice() : covariance,
    available: request.available && rowsOf(request.available.data, K),
    chosen: task.chosen && rowsOf(task.chosen, 1),
    weights: task.weights && rowsOf(task.weights, 1),
  };
}

/** Holds what the choice functions need from their host, and runs requests in chunks. */
export class ChoiceEngine {
  readonly limits: ChoiceLimits;
  readonly #host: ChoiceHost;
  readonly #emulators = new Map<string, Emulator>();
  #kernel: ChoiceKernel | undefined;

  constructor(host: ChoiceHost) {
    this.#host = host;
    this.limits = host.limits;
  }

  /** By default the shipped one. The t's probabilities are means of the normal's. */
  async emulator(name?: string, family: Family = "normal"): Promise<Emulator> {
    const trained = family === "t" ? "normal" : family;
    name ??= EMULATORS[trained].shipped;
    const key = `${trained} ${name}`;
    const emulator = this.#emulators.get(key) ??
      await loadEmulator(this.#host.models, name, trained);
    this.#emulators.set(key, emulator);
    return emulator;
  }

  /**
   * Hands each chunk's result to `take`, in order. Chunks depend only on the request's shape, so
   * sums come out the same on any number of threads.
   */
  async run(task: Task, take: (result: ChunkResult, firstRow: number) => void): Promise<Placement> {
    const { rows, rowWork, setUpWork } = task.plan,
      { accelerator = new Accelerator() } = this.#host;
    const work = rows * rowWork + setUpWork,
      kernel = () => this.#kernel ??= new ChoiceKernel(this.#host.module);
    if (work <= LEAST_CHUNK_WORK / 10 && task.request.device !== "webgpu") {
      task.signal?.throwIfAborted();
      take(computeChunk(kernel(), chunkOf(task, 0, rows)), 0);
      return { device: "wasm", warnings: [] };
    }
    let first = 0;
    const offer = { choice: task.request.device ?? "wasm", work, obstacle: gpuObstacle(task.plan) };
    const placement = await accelerator.attempt(offer, async (gpu) => {
      for (
        const step = Math.ceil(GPU_CHUNK_WORK / rowWork);
        first < rows;
        first = Math.min(rows, first + step)
      ) {
        task.signal?.throwIfAborted();
        const chunk = checkedChunk(chunkOf(task, first, first + step)),
          usual = (batch: Batch) => kernel().run(batch);
        take(
          finishChunk(chunk, await emulateOnGpu(gpu, chunk, task.emulator!.weights, usual)),
          first,
        );
      }
    });
    const chunkWork = Math.max(
      LEAST_CHUNK_WORK,
      Math.min(MOST_CHUNK_WORK, work / PREFERRED_CHUNKS),
    );
    // The kernel takes rows in pairs.
    const step = 2 * Math.ceil(chunkWork / rowWork / 2);
    const pool = work > LEAST_CHUNK_WORK ? this.#host.pool : undefined;
    await runInOrder(
      {
        count: Math.ceil((rows - first) / step),
        work: step * rowWork,
        make: (i) => chunkOf(task, first + i * step, first + (i + 1) * step, !!pool),
        compute: (chunk) => computeChunk(kernel(), chunk),
        take: (result, i) => take(result, first + i * step),
      },
      pool,
      task.signal,
    );
    return placement;
  }
}
