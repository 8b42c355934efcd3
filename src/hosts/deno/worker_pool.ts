import type { Pool } from "../../pool.ts";
import {
  buffersOf,
  errorOf,
  type Families,
  type FromWorker,
  type KernelModules,
  type Order,
} from "./chunk_messages.ts";

/** A chunk with more work than this takes over a tenth of a second. */
const LONG_WORK = 1e8;

interface Job extends PromiseWithResolvers<object> {
  order: Order;
  long: boolean;
  signal?: AbortSignal;
}

interface Member {
  worker: Worker;
  jobs: Job[];
}

/** Threads for large requests. They start when first needed, and one that dies is replaced. */
export class WorkerPool implements Disposable {
  readonly #modules: KernelModules;
  readonly #members = new Set<Member>();
  readonly #waiting: Job[] = [];

  constructor(modules: KernelModules, readonly threads: number) {
    this.#modules = modules;
  }

  /** The threads as one family sees them. All families share the one queue. */
  serving<Name extends keyof Families>(
    family: Name,
  ): Pool<Families[Name]["chunk"], Families[Name]["result"]> {
    return {
      threads: this.threads,
      run: (chunk, work, signal) =>
        this.#run({ family, chunk } as Order, work, signal) as Promise<Families[Name]["result"]>,
    };
  }

  #run(order: Order, work: number, signal?: AbortSignal): Promise<object> {
    const job = { order, long: work > LONG_WORK, signal, ...Promise.withResolvers<object>() };
    if (job.long && signal) {
      const abandon = () => this.#abandon(job);
      signal.addEventListener("abort", abandon);
      job.promise.catch(() => {}).finally(() => signal.removeEventListener("abort", abandon));
    }
    // Short chunks go before long ones, so that one heavy request cannot hold up the rest.
    const firstLong = job.long ? -1 : this.#waiting.findIndex(({ long }) => long);
    this.#waiting.splice(firstLong < 0 ? this.#waiting.length : firstLong, 0, job);
    this.#dispatch();
    return job.promise;
  }

  [Symbol.dispose](): void {
    const error = new Error("The worker pool was closed.");
    for (const job of this.#waiting.splice(0)) job.reject(error);
    for (const member of this.#members) this.#dismiss(member, error);
  }

  /**
   * A worker holds its next short chunk too, so that it never waits for a busy main thread. A long
   * chunk has a worker to itself.
   */
  #dispatch(): void {
    while (this.#waiting.length > 0) {
      const [job] = this.#waiting, members = [...this.#members];
      if (!job.signal?.aborted) {
        const member = members.find(({ jobs }) => jobs.length === 0) ??
          (members.length < this.threads
            ? this.#hire()
            : members.find(({ jobs }) => !job.long && jobs.length === 1 && !jobs[0].long));
        if (!member) return;
        member.jobs.push(job);
        member.worker.postMessage(job.order, buffersOf(job.order.chunk));
      } else job.reject(job.signal.reason);
      this.#waiting.shift();
    }
  }

  /** The only way to stop a running kernel is to end its thread. */
  #abandon(job: Job): void {
    const member = [...this.#members].find(({ jobs }) => jobs.includes(job));
    if (member) this.#dismiss(member, job.signal!.reason);
    this.#dispatch();
  }

  #hire(): Member {
    const worker = new Worker(new URL("./chunk_worker.ts", import.meta.url), { type: "module" });
    const member: Member = { worker, jobs: [] };
    worker.onmessage = ({ data }: MessageEvent<FromWorker>) => {
      const job = member.jobs.shift();
      if ("result" in data) job?.resolve(data.result);
      else job?.reject(errorOf(data));
      this.#dispatch();
    };
    worker.onerror = (event) => {
      event.preventDefault();
      this.#dismiss(member, new Error(`A worker died: ${event.message}`));
      this.#dispatch();
    };
    worker.postMessage({ modules: this.#modules });
    this.#members.add(member);
    return member;
  }

  #dismiss(member: Member, reason: Error): void {
    this.#members.delete(member);
    member.worker.terminate();
    for (const job of member.jobs.splice(0)) job.reject(reason);
  }
}
