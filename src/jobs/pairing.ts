/**
 * A job's record is in a queue and its files are in a store, and either is useless without the
 * other. So each queue leaves a mark in its store.
 */
import { InputError } from "../input_error.ts";
import { SQLITE_MARK, type Storage } from "./file_store.ts";
import type { JobQueue } from "./queue.ts";

/** Marks the store, if a shared queue has none yet. Otherwise it throws unless this is that store. */
export async function pair(queue: JobQueue, storage: Storage): Promise<void> {
  if (!queue.mark) return storage.setMark(SQLITE_MARK, true);
  let mark = await queue.mark();
  if (mark === undefined) {
    // Machines may start together, so a mark is in the store before the queue can name it.
    const proposed = crypto.randomUUID();
    await storage.setMark(proposed, true);
    mark = await queue.mark(proposed);
    if (mark !== proposed) await storage.setMark(proposed, false);
  }
  if ((await storage.marks()).includes(mark!)) return;
  throw new InputError(
    "This queue keeps its files elsewhere. Give every machine the same --files, or the same shared " +
      `folder as --data. If the files have moved here, make an empty file queues/${mark} beside them.`,
  );
}

/** Forgets the jobs that ended before a time, and the files as old that no other job has. */
export async function expire(queue: JobQueue, storage: Storage, before: Date): Promise<void> {
  const kept = await queue.expire(before), own = await queue.mark?.() ?? SQLITE_MARK;
  const others = (await storage.marks()).filter((mark) => mark !== own);
  if (others.length === 0) return storage.expire(before, kept);
  throw new InputError(
    `No file was removed, since another queue's jobs may need them: ${others.join(", ")}. ` +
      "If they do not, remove that name from queues/, or the data directory's jobs.sqlite.",
  );
}
