/** A worker: it takes one job at a time from a queue, and keeps its lease alive while that runs. */
import { InputError } from "../input_error.ts";
import { describeBug, type Log } from "../log.ts";
import { pause } from "../pause.ts";
import { explainFullDisk } from "./disk_full.ts";
import type { Failure, JobProgress, JobQueue, Lease, Success } from "./queue.ts";

const POLL_MILLISECONDS = 250, RENEW_MILLISECONDS = 500, RETRY_MILLISECONDS = 1000;

export interface Runner {
  run(
    job: Pick<Lease, "id" | "owner" | "task">,
    report: (progress: JobProgress) => void,
    signal: AbortSignal,
  ): Promise<Success>;
  /** Drops what was kept for resuming each job that `over` picks from those that have some. */
  tidy(over: (ids: string[]) => Promise<string[]>): Promise<void>;
}

export interface Shift {
  stop: AbortSignal;
  log: Log;
  /** The lists of kinds to try now, in order. By default any kind. */
  wanted?(): (string[] | undefined)[];
}

const isOutage = (error: unknown) => error instanceof InputError && error.fault === "unavailable";

/** Undefined if the job should go back to the queue. */
async function outcomeOf(
  lease: Lease,
  runner: Runner,
  signal: AbortSignal,
  log: Log,
): Promise<Success | Failure | undefined> {
  try {
    return await runner.run(
      lease,
      (progress) => void lease.report(progress).catch(() => {}),
      signal,
    );
  } catch (thrown) {
    const error = explainFullDisk(thrown);
    if (isOutage(error)) {
      log({
        level: "warning",
        event: "retrying",
        job: lease.id,
        message: (error as Error).message,
      });
      await pause(10 * RETRY_MILLISECONDS, signal);
    }
    if (signal.aborted || isOutage(error)) return;
    // The room that this frees may be what recording the failure needs.
    if ((error as InputError).fault === "disk_full") {
      await runner.tidy(() => Promise.resolve([lease.id]));
    }
    if (error instanceof InputError) return { code: error.fault, detail: error.message };
    log({ ...describeBug(error), job: lease.id });
    return {
      code: "internal",
      detail: "The job failed. This is a bug in Probity, not in the request.",
    };
  }
}

async function runLeased(lease: Lease, runner: Runner, { stop, log }: Shift): Promise<void> {
  const lost = new AbortController(),
    signal = AbortSignal.any([stop, lost.signal]),
    began = performance.now();
  // A failed write is tried again by the next one.
  const timer = setInterval(
    () => lease.renew().then((held) => held || lost.abort(), () => {}),
    RENEW_MILLISECONDS,
  );
  try {
    let outcome = await outcomeOf(lease, runner, signal, log);
    const record = (own: Success | Failure) =>
      lease.finish(own).then(
        () => true,
        (error) => isOutage(error) ? false : Promise.reject(error),
      );
    while (outcome && !await record(outcome)) {
      if (stop.aborted) outcome = undefined;
      await pause(RETRY_MILLISECONDS, stop);
    }
    clearInterval(timer);
    if (!outcome) await lease.release().catch(() => {});
    log({
      level: "info",
      event: "job",
      job: lease.id,
      kind: lease.task.kind,
      outcome: !outcome ? "stopped" : "result" in outcome ? "succeeded" : outcome.code,
      milliseconds: Math.round(performance.now() - began),
    });
  } finally {
    clearInterval(timer);
  }
}

/** Until `stop`. A job that is running then goes back to the queue, for the next worker to resume. */
export async function work(queue: JobQueue, runner: Runner, shift: Shift): Promise<void> {
  const { stop, log, wanted = () => [undefined] } = shift;
  const over = async (ids: string[]) => {
    const open = new Set((await queue.unfinished()).map(({ id }) => id));
    return ids.filter((id) => !open.has(id));
  };
  for (let untidy = true, complaint = ""; !stop.aborted;) {
    try {
      if (untidy) await runner.tidy(over);
      let lease: Lease | undefined;
      for (const kinds of wanted()) lease ??= await queue.claim(kinds);
      untidy = lease !== undefined, complaint = "";
      await (lease ? runLeased(lease, runner, shift) : pause(POLL_MILLISECONDS, stop));
    } catch (error) {
      if (complaint !== String(error)) {
        log({ level: "warning", event: "retrying", message: complaint = String(error) });
      }
      await pause(POLL_MILLISECONDS, stop);
    }
  }
}
