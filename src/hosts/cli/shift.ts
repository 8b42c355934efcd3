/** A process that runs until it is told to stop, and the jobs that it takes meanwhile. */
import { CPU_KINDS, GPU_KINDS, TASK_KINDS } from "../../../routes/jobs/task_fields.ts";
import { InputError, quote } from "../../input_error.ts";
import { type Shift, work } from "../../jobs/work.ts";
import { chooseAdapter } from "../../learning/device/gpu.ts";
import type { Log } from "../../log.ts";
import { pause } from "../../pause.ts";
import { gpuHost } from "../deno/hardware.ts";
import type { DataDirectory } from "../deno/tasks/data_directory.ts";
import type { Arguments } from "./command.ts";

const ROLL_CALL_MILLISECONDS = 2000;

/** Aborts on SIGINT or SIGTERM. A terminal and a launcher may both pass one on, so only a later one ends the process at once. */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  let heardAt = Infinity;
  for (const name of ["SIGINT", Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM"] as const) {
    Deno.addSignalListener(name, () => {
      if (performance.now() - heardAt > 500) Deno.exit(1);
      heardAt = Math.min(heardAt, performance.now());
      stop.abort();
    });
  }
  return stop.signal;
}

export function kindsFrom(args: Arguments): string[] | undefined {
  const kinds = args.text("kinds")?.split(",").map((kind) => kind.trim());
  if (kinds?.join() === "none") return [];
  const stray = kinds?.find((kind) => !TASK_KINDS.some((own) => own === kind));
  if (stray === undefined) return kinds;
  throw new InputError(
    `--kinds has ${quote(stray)}, but takes none, or some of ${TASK_KINDS.join(", ")}.`,
  );
}

/** A machine with a GPU takes that work first. One without leaves it alone for as long as a GPU is about. */
export function suitedKinds(hasGpu: boolean, anyGpu: boolean): string[][] {
  if (hasGpu) return [[...GPU_KINDS], [...CPU_KINDS]];
  return [anyGpu ? [...CPU_KINDS] : TASK_KINDS];
}

export async function takeJobs(
  { queue, runner }: DataDirectory,
  kinds: string[] | undefined,
  stop: AbortSignal,
  log: Log,
): Promise<void> {
  if (kinds?.length === 0) return;
  const shift: Shift = { stop, log, wanted: () => [kinds] };
  if (!queue.rollCall) return work(queue, runner, shift);
  const hasGpu = GPU_KINDS.every((kind) => kinds?.includes(kind) ?? true) &&
    !!await chooseAdapter(gpuHost, "auto");
  let anyGpu = await queue.rollCall(hasGpu);
  const answering = async () => {
    for (; !stop.aborted; await pause(ROLL_CALL_MILLISECONDS, stop)) {
      anyGpu = await queue.rollCall!(hasGpu).catch(() => anyGpu);
    }
  };
  await Promise.all([
    work(queue, runner, kinds ? shift : { ...shift, wanted: () => suitedKinds(hasGpu, anyGpu) }),
    answering(),
  ]);
}

/** Ends the process once the work has ended and the log is written, or the grace has passed. */
export async function windDown(
  work: Promise<unknown>[],
  seconds: number,
  log: { flush(): Promise<void> },
): Promise<never> {
  const atMost = (seconds: number, pending: Promise<unknown>) =>
    Promise.race([pending, new Promise((resolve) => setTimeout(resolve, 1000 * seconds))]);
  await atMost(seconds, Promise.all(work));
  await atMost(1, log.flush());
  Deno.exit(0);
}
