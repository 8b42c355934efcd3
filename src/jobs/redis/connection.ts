/** Redis, for callers that would rather hear that it is down than wait for it. */
import { Redis } from "ioredis";
import { InputError } from "../../input_error.ts";
import LEDGER from "./ledger.lua" with { type: "text" };

const FORMAT_VERSION = 1, PATIENCE_MILLISECONDS = 5000;

export function redisAt(url: string, options: object): Redis {
  const redis = new Redis(url, {
    retryStrategy: (tries) => Math.min(1000, 100 * tries),
    ...options,
  });
  // Each command that fails says so itself.
  return redis.on("error", () => {});
}

/** The moment, as the ledger takes it. */
export const moment = (time = new Date()) => [time.toISOString(), time.getTime()];

export class Connection implements Disposable {
  readonly #redis: Redis & { ledger?(...args: (string | number)[]): Promise<unknown> };

  constructor(url: string) {
    this.#redis = redisAt(url, {
      lazyConnect: true,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      commandTimeout: PATIENCE_MILLISECONDS,
    });
    this.#redis.defineCommand("ledger", { numberOfKeys: 0, lua: LEDGER });
  }

  /** Returns what the operator should know about how this Redis keeps its data. */
  async open(): Promise<string | undefined> {
    const redis = this.#redis;
    let cause: Error | undefined;
    redis.once("error", (error) => cause = error);
    await redis.connect().catch((error) => cause ??= error);
    // Asked for a database that does not exist, it reports an error but connects to database 0.
    if (cause) {
      const { host, port } = redis.options;
      throw new InputError(`Cannot use Redis at ${host}:${port}: ${cause.message}`);
    }
    await redis.setnx("probity:version", FORMAT_VERSION);
    if (Number(await redis.get("probity:version")) > FORMAT_VERSION) {
      throw new InputError("The jobs in this Redis database are from a newer Probity.");
    }
    if (!/aof_enabled:0/.test(await redis.info("persistence").catch(() => ""))) return;
    return "Redis has appendonly off, so a crash there would lose accepted jobs. Turn it on.";
  }

  async use<Result>(work: (redis: Redis) => Promise<Result>): Promise<Result> {
    try {
      return await work(this.#redis);
    } catch (error) {
      const { name, message } = error as Error;
      if (error instanceof InputError || (name === "ReplyError" && message.startsWith("ERR"))) {
        throw error;
      }
      throw new InputError("The server cannot reach its job queue. Try again soon.", "unavailable");
    }
  }

  /** Runs one of the functions in ledger.lua. */
  call<Result>(name: string, ...args: (string | number)[]): Promise<Result> {
    return this.use(() => this.#redis.ledger!(name, ...args) as Promise<Result>);
  }

  [Symbol.dispose](): void {
    this.#redis.disconnect();
  }
}
