/**
 * The queue across machines. A job's record is in a ledger, and its ticket is on the BullMQ queue of
 * its kind. BullMQ hands each ticket to one worker, and takes it back from one that goes silent. The
 * ledger has the last word: a lost ticket is issued again, and a stale worker can write nothing.
 */
import { type Job as Ticket, Queue, Worker } from "bullmq";
import type { Redis } from "ioredis";
import {
  DEFAULT_CAPACITY,
  filesIn,
  GIVEN_UP,
  KEPT_PROGRESS,
  MOST_ATTEMPTS,
} from "../job_record.ts";
import type { Job, JobQueue, JobState, Lease, OwnJobs, QueueSettings } from "../queue.ts";
import { Connection, moment, redisAt } from "./connection.ts";
import { ownJobs } from "./own_jobs.ts";

const PREFIX = "probity:tickets";

export class RedisQueue implements JobQueue {
  readonly #ledger: Connection;
  /** BullMQ's, which waits out an outage. */
  readonly #patient: Redis;
  readonly #settings: Required<QueueSettings>;
  readonly #queues = new Map<string, Queue>();
  readonly #workers = new Map<string, Worker>();

  private constructor(
    url: string,
    { capacity = DEFAULT_CAPACITY, share = 1, leaseMilliseconds = 10_000 }: QueueSettings,
  ) {
    this.#ledger = new Connection(url);
    this.#patient = redisAt(url, { maxRetriesPerRequest: null, lazyConnect: true });
    this.#settings = { capacity, share, leaseMilliseconds };
  }

  static async open(
    url: string,
    settings: QueueSettings = {},
    warn?: (message: string) => void,
  ): Promise<RedisQueue> {
    const queue = new RedisQueue(url, settings);
    try {
      const warning = await queue.#ledger.open();
      if (warning) warn?.(warning);
      return queue;
    } catch (error) {
      queue[Symbol.dispose]();
      throw error;
    }
  }

  of(owner: string): OwnJobs {
    return ownJobs(
      this.#ledger,
      owner,
      this.#settings,
      (job) => this.#issue(job).catch(() => {}),
    );
  }

  async unfinished(): Promise<Pick<Job, "id" | "kind" | "state">[]> {
    const rows = await this.#ledger.call<[string, string, JobState][]>("unfinished");
    return rows.map(([id, kind, state]) => ({ id, kind, state }));
  }

  async claim(kinds?: string[]): Promise<Lease | undefined> {
    const suited = (await this.unfinished()).filter(({ kind }) => kinds?.includes(kind) ?? true);
    // Only its kind's tickets show whether a running job has stalled.
    const firsts = ["queued", "running"].flatMap((state) =>
      [...Map.groupBy(suited.filter((job) => job.state === state), ({ kind }) => kind).values()]
        .map(([job]) => job)
    );
    for (const job of firsts) {
      await this.#issue(job);
      const worker = this.#workerFor(job.kind), token = crypto.randomUUID();
      for (let ticket; (ticket = await worker.getNextJob(token, { block: false }));) {
        const taken = await this.#ledger.call<string[] | null>(
          "take",
          ticket.id!,
          MOST_ATTEMPTS,
          JSON.stringify(GIVEN_UP),
          ...moment(),
        );
        if (taken) return this.#lease(ticket, token, taken);
        await ticket.moveToCompleted(null, token, false);
      }
    }
  }

  expire(before: Date): Promise<Set<string>> {
    return this.#ledger.use(async (redis) => {
      for (const id of await redis.zrangebyscore("probity:ended", 0, `(${before.getTime()}`)) {
        await this.#ledger.call("forget", id);
      }
      const files = new Set<string>();
      // Jobs move from the first to the second, so in this order none is missed.
      for (const list of ["open", "ended"]) {
        for (const id of await redis.zrangebyscore(`probity:${list}`, 0, "+inf")) {
          const texts = await redis.hmget(`probity:job:${id}`, "task", "artifacts");
          for (const file of filesIn(texts.join())) files.add(file);
        }
      }
      return files;
    });
  }

  mark(proposed?: string): Promise<string | undefined> {
    return this.#ledger.use(async (redis) => {
      if (proposed) await redis.setnx("probity:mark", proposed);
      return await redis.get("probity:mark") ?? undefined;
    });
  }

  rollCall(hasGpu: boolean): Promise<boolean> {
    return this.#ledger.use(async (redis) => {
      if (hasGpu) await redis.set("probity:gpu", 1, "PX", this.#settings.leaseMilliseconds);
      return await redis.exists("probity:gpu") > 0;
    });
  }

  [Symbol.dispose](): void {
    for (const worker of this.#workers.values()) worker.close(true).catch(() => {});
    for (const queue of this.#queues.values()) queue.close().catch(() => {});
    this.#patient.disconnect();
    this.#ledger[Symbol.dispose]();
  }

  /** It does nothing for a job that has its ticket. */
  async #issue({ id, kind }: Pick<Job, "id" | "kind">): Promise<void> {
    const queue = this.#queues.get(kind) ??
      new Queue(kind, { connection: this.#patient, prefix: PREFIX }).on("error", () => {});
    this.#queues.set(kind, queue);
    await queue.add(kind, {}, { jobId: id, removeOnComplete: true, removeOnFail: true });
  }

  #workerFor(kind: string): Worker {
    if (!this.#workers.has(kind)) {
      const { leaseMilliseconds } = this.#settings;
      const worker = new Worker(kind, null, {
        connection: this.#patient,
        prefix: PREFIX,
        lockDuration: leaseMilliseconds,
        stalledInterval: Math.ceil(leaseMilliseconds / 4),
        // The ledger counts the attempts.
        maxStalledCount: 2 * MOST_ATTEMPTS,
      }).on("error", () => {});
      worker.startStalledCheckTimer().catch(() => {});
      this.#workers.set(kind, worker);
    }
    return this.#workers.get(kind)!;
  }

  #lease(ticket: Ticket, token: string, [attempt, owner, task]: string[]): Lease {
    const id = ticket.id!, text = JSON.stringify;
    const call = (name: string, ...args: (string | number)[]) =>
      this.#ledger.call(name, id, attempt, ...args);
    return {
      id,
      owner,
      task: JSON.parse(task),
      renew: async () =>
        !!await call("isHeld") &&
        await ticket.extendLock(token, this.#settings.leaseMilliseconds) > 0,
      report: async (progress) => void await call("report", text(progress), KEPT_PROGRESS),
      async release() {
        await (await call("release")
          ? ticket.moveToWait(token)
          : ticket.moveToCompleted(null, token, false));
      },
      async finish(outcome) {
        await ("result" in outcome
          ? call(
            "succeed",
            text(outcome.result),
            text(outcome.artifacts),
            text(outcome.card) ?? "",
            ...moment(),
          )
          : call("fail", text(outcome), ...moment()));
        // A ticket that stays behind is dropped when it is next drawn.
        await ticket.moveToCompleted(null, token, false).catch(() => {});
      },
    };
  }
}
