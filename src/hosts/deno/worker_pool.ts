import type { Chunk, ChunkPool, ChunkResult } from "../../choice/mod.ts";
import { InputError } from "../../input_error.ts";
import { buffersOf, type FromWorker } from "./chunk_messages.ts";

/** A worker holds its next chunk too, so that it never waits for a busy main thread. */
const CHUNKS_A_WORKER = 2;

interface Job extends PromiseWithResolvers<ChunkResult> {
  chunk: Chunk;
}

interface Member {
  worker: Worker;
  jobs: Job[];
}

/** Threads for large requests. They start when first needed, and one that dies is replaced. */
export class WorkerPool implements ChunkPool, Disposable {
  readonly #module: WebAssembly.Module;
  readonly #members = new Set<Member>();
  readonly #waiting: Job[] = [];

  constructor(module: WebAssembly.Module, readonly threads: number) {
    this.#module = module;
  }

  run(chunk: Chunk): Promise<ChunkResult> {
    const job = { chunk, ...Promise.withResolvers<ChunkResult>() };
    this.#waiting.push(job);
    this.#dispatch();
    return job.promise;
  }

  [Symbol.dispose](): void {
    const error = new Error("The worker pool was closed.");
    for (const job of this.#waiting.splice(0)) job.reject(error);
    for (const member of this.#members) this.#dismiss(member, error);
  }

  #dispatch(): void {
    while (this.#waiting.length > 0) {
      let [member] = [...this.#members].sort((a, b) => a.jobs.length - b.jobs.length);
      if (member?.jobs.length !== 0 && this.#members.size < this.threads) member = this.#hire();
      if (member.jobs.length === CHUNKS_A_WORKER) return;
      const job = this.#waiting.shift()!;
      member.jobs.push(job);
      member.worker.postMessage(job.chunk, buffersOf(job.chunk));
    }
  }

  #hire(): Member {
    const worker = new Worker(new URL("./chunk_worker.ts", import.meta.url), { type: "module" });
    const member: Member = { worker, jobs: [] };
    worker.onmessage = ({ data }: MessageEvent<FromWorker>) => {
      const job = member.jobs.shift();
      if ("result" in data) job?.resolve(data.result);
      else job?.reject(data.fault ? new InputError(data.error, data.fault) : new Error(data.error));
      this.#dispatch();
    };
    worker.onerror = (event) => {
      event.preventDefault();
      this.#dismiss(member, new Error(`A worker died: ${event.message}`));
      this.#dispatch();
    };
    worker.postMessage(this.#module);
    this.#members.add(member);
    return member;
  }

  #dismiss(member: Member, reason: Error): void {
    this.#members.delete(member);
    member.worker.terminate();
    for (const job of member.jobs.splice(0)) job.reject(reason);
  }
}
