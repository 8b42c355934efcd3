/** A worker: it takes one job at a time from a queue, and keeps its lease alive while that runs. */
import { InputError } from "../input_error.ts";
import { explainFullDisk } from "./disk_full.ts";
import {
  type Failure,
  hasEnded,
  type JobProgress,
  type JobQueue,
  type Lease,
  type Success,
} from "./queue.ts";

const POLL_MILLISECONDS = 250, RENEW_MILLISECONDS = 500;

export interface Runner {
  run(
    job: Pick<Lease, "id" | "task">,
    report: (progress: JobProgress) => void,
    signal: AbortSignal,
  ): Promise<Success>;
  /** Drops what was kept for resuming each job that `isOver`. */
  tidy(isOver: (id: string) => Promise<boolean>): Promise<void>;
}

export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => (clearTimeout(timer), signal.removeEventListener("abort", wake), resolve());
    const timer = setTimeout(wake, signal.aborted ? 0 : milliseconds);
    signal.addEventListener("abort", wake);
  });
}

function failureOf(thrown: unknown): Failure {
  const error = explainFullDisk(thrown);
  if (error instanceof InputError) return { code: error.fault, detail: error.message };
  console.error(error);
  return {
    code: "internal",
    detail: "The job failed. This is a bug in Probity, not in the request.",
  };
}

async function runLeased(lease: Lease, runner: Runner, stop: AbortSignal): Promise<void> {
  const lost = new AbortController(), signal = AbortSignal.any([stop, lost.signal]);
  // A failed write is tried again by the next one.
  const timer = setInterval(
    () => lease.renew().then((held) => held || lost.abort(), () => {}),
    RENEW_MILLISECONDS,
  );
  try {
    await lease.finish(
      await runner.run(lease, (progress) => void lease.report(progress).catch(() => {}), signal),
    );
  } catch (error) {
    // If the queue cannot be reached, the lease runs out and the job is resumed.
    if (signal.aborted || (error instanceof InputError && error.fault === "unavailable")) return;
    // The room that this frees may be what recording the failure needs.
    await runner.tidy((id) => Promise.resolve(id === lease.id));
    await lease.finish(failureOf(error));
  } finally {
    clearInterval(timer);
  }
}

/** Until `stop`. A job that is running then stays in the queue, for the next worker to resume. */
export async function work(queue: JobQueue, runner: Runner, stop: AbortSignal): Promise<void> {
  const isOver = async (id: string) => hasEnded(await queue.get(id) ?? { state: "cancelled" });
  for (let untidy = true, complaint = ""; !stop.aborted;) {
    try {
      if (untidy) await runner.tidy(isOver);
      const lease = await queue.claim();
      untidy = lease !== undefined;
      await (lease ? runLeased(lease, runner, stop) : pause(POLL_MILLISECONDS, stop));
    } catch (error) {
      if (complaint !== String(error)) {
        console.error(`The worker will keep trying: ${complaint = String(error)}`);
      }
      await pause(POLL_MILLISECONDS, stop);
    }
  }
}
