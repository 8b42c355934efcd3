import { pause } from "../../pause.ts";
import type { Command } from "./command.ts";
import { dataFrom, logFrom, QUEUE_FLAGS } from "./queue_flags.ts";
import { SERVICE_FLAGS, servicesFrom } from "./service_flags.ts";
import { kindsFrom, stopSignal, takeJobs, windDown } from "./shift.ts";

const GRACE_SECONDS = 5;

export const worker: Command = {
  name: "worker",
  summary: "Run jobs from a queue that servers share.",
  flags: { ...QUEUE_FLAGS, ...SERVICE_FLAGS },
  async run(args) {
    const log = logFrom(args), kinds = kindsFrom(args), stop = stopSignal();
    using services = servicesFrom(args, { data: await dataFrom(args, log) });
    console.error("Probity is waiting for jobs");
    const working = takeJobs(services.data!, kinds, stop, log);
    await Promise.race([working, pause(Infinity, stop)]);
    await windDown([working], GRACE_SECONDS, log);
  },
};
