/** Where jobs and their files are kept, as `serve` and `worker` are told. */
import { resolve } from "node:path";
import { InputError, quote } from "../../input_error.ts";
import { statOf } from "../../jobs/disk.ts";
import { diskStorage } from "../../jobs/disk_store.ts";
import type { Storage } from "../../jobs/file_store.ts";
import { pair } from "../../jobs/pairing.ts";
import type { JobQueue } from "../../jobs/queue.ts";
import { SqliteQueue } from "../../jobs/sqlite_queue.ts";
import { type Log, LOG_LEVELS } from "../../log.ts";
import { bucketAt, DATA_FOLDER } from "../addresses.js";
import { lineLog } from "../deno/line_log.ts";
import type { DataSettings } from "../deno/tasks/data_directory.ts";
import type { Arguments, Flag } from "./command.ts";

export const QUEUE_FLAGS: Record<string, Flag> = {
  data: {
    value: "DIR",
    help: `For jobs, files and caches; made when first needed (default: ${DATA_FOLDER})`,
  },
  queue: {
    value: "URL",
    help: "redis://HOST:PORT, to share jobs between machines (or PROBITY_QUEUE)",
  },
  files: { value: "URL", help: "s3://BUCKET/PREFIX, to keep files there and not in --data" },
  kinds: { value: "A,B", help: "The kinds of job to run (default: those that suit this machine)" },
  log: { value: "LEVEL", help: `The least to log: ${LOG_LEVELS.join(", ")} (default: info)` },
};

export function logFrom(args: Arguments): ReturnType<typeof lineLog> {
  const asked = args.text("log") ?? "info", level = LOG_LEVELS.find((own) => own === asked);
  if (level) return lineLog(level);
  throw new InputError(`--log is ${quote(asked)}, but must be one of ${LOG_LEVELS.join(", ")}.`);
}

function isEncoded(url: string): boolean {
  try {
    decodeURIComponent(url);
    return true;
  } catch {
    return false;
  }
}

async function queueFrom(
  args: Arguments,
  path: string,
  log: Log,
  share?: number,
): Promise<JobQueue> {
  const url = args.text("queue") ?? Deno.env.get("PROBITY_QUEUE"),
    settings = { capacity: args.integer("queue-size", 1, 1e5), share };
  if (!url) return new SqliteQueue(path, settings);
  // It may hold a password, so no message repeats it.
  const { protocol = "", pathname = "" } = URL.parse(url) ?? {};
  if (!/^rediss?:$/.test(protocol) || !/^\/?\d*$/.test(pathname) || !isEncoded(url)) {
    throw new InputError(
      "--queue must be like redis://HOST:6379 or redis://:PASSWORD@HOST:6379/DATABASE_NUMBER, with the password percent-encoded.",
    );
  }
  const { RedisQueue }: typeof import("../../jobs/redis/redis_queue.ts") = await import(
    import.meta.resolve("../../jobs/redis/redis_queue.ts")
  );
  return RedisQueue.open(
    url,
    settings,
    (message) => log({ level: "warning", event: "queue", message }),
  );
}

async function storageFrom(url: string | undefined, path: string): Promise<Storage> {
  if (url === undefined) return diskStorage(path);
  const place = bucketAt(url, (name) => Deno.env.get(name));
  if (!place) {
    throw new InputError(
      `--files is ${
        quote(url)
      }, but must be like s3://bucket/prefix, and any AWS_ENDPOINT_URL like https://host. To share a folder, give it as --data.`,
    );
  }
  const [accessKeyId, secretAccessKey, sessionToken] = [
    "ACCESS_KEY_ID",
    "SECRET_ACCESS_KEY",
    "SESSION_TOKEN",
  ].map((name) => Deno.env.get(`AWS_${name}`));
  if (!accessKeyId || !secretAccessKey) {
    throw new InputError("--files needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.");
  }
  const { S3Storage } = await import("../../jobs/s3_store.ts");
  // In a folder of its own, since what is there is dropped after a day.
  return new S3Storage(
    { ...place, accessKeyId, secretAccessKey, sessionToken },
    diskStorage(resolve(path, "copies")),
  );
}

export async function dataFrom(args: Arguments, log: Log, share?: number): Promise<DataSettings> {
  const given = args.text("data") ?? DATA_FOLDER;
  if (!given || statOf(given)?.isDirectory === false) {
    throw new InputError(`--data is ${quote(given)}, but must be a folder.`);
  }
  const path = resolve(given), storage = await storageFrom(args.text("files"), path);
  const queue = await queueFrom(args, path, log, share);
  await pair(queue, storage).catch((error) => {
    queue[Symbol.dispose]();
    throw error;
  });
  return { path, storage, queue };
}
