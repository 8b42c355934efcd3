import { pause } from "../../pause.ts";
import { Machine } from "../deno/machine.ts";
import type { Command } from "./command.ts";
import { dataFrom, logFrom, QUEUE_FLAGS } from "./queue_flags.ts";
import { optionsFrom, SERVICE_FLAGS } from "./service_flags.ts";
import { kindsFrom, stopSignal, takeJobs, windDown } from "./shift.ts";

const GRACE_SECONDS = 5;

export const worker: Command = {
  name: "worker",
  summary: "Run jobs from a queue that servers share.",
  flags: { ...QUEUE_FLAGS, ...SERVICE_FLAGS },
  async run(args) {
    const log = logFrom(args), kinds = kindsFrom(args), stop = stopSignal();
    using machine = new Machine(optionsFrom(args, { data: await dataFrom(args, log) }));
    console.error("Probity is waiting for jobs");
    const working = takeJobs(machine.data!, kinds, stop, log);
    await Promise.race([working, pause(Infinity, stop)]);
    await windDown([working], GRACE_SECONDS, log);
  },
};
