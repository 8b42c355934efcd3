import { Gate } from "../../../routes/gate/gate.ts";
import { shareOf } from "../../../routes/gate/keys.ts";
import { InputError, quote } from "../../input_error.ts";
import { pause } from "../../pause.ts";
import { addressOf, HOST, PORT } from "../addresses.js";
import { listen, type Respond } from "../deno/listen.ts";
import { ownerApp } from "../deno/owner_app.ts";
import { Machine } from "../deno/machine.ts";
import type { Command } from "./command.ts";
import { GATE_FLAGS, gateFrom } from "./gate_flags.ts";
import { dataFrom, logFrom, QUEUE_FLAGS } from "./queue_flags.ts";
import { optionsFrom, SERVICE_FLAGS } from "./service_flags.ts";
import { kindsFrom, stopSignal, takeJobs, windDown } from "./shift.ts";

const HOUR = 3_600_000, GRACE_SECONDS = 25;
/** Bodies of the largest size that may be under way at once. */
const HELD_BODIES = 4;

export const serve: Command = {
  name: "serve",
  summary: "Serve the API over HTTP.",
  flags: {
    port: { value: "N", help: `The port, or 0 for any free one (default: ${PORT})` },
    host: { value: "H", help: `The address to listen on (default: ${HOST})` },
    ...GATE_FLAGS,
    "max-body": {
      value: "MIB",
      help: "The largest body, and about the largest reply (default: 256)",
    },
    "max-work": {
      value: "SECONDS",
      help: "The most that a request may compute, on one core (default: 200)",
    },
    ...QUEUE_FLAGS,
    "queue-size": { value: "N", help: "Jobs that may wait or run (default: 100)" },
    retain: {
      value: "DAYS",
      help: "Remove older jobs and files, except named models (default: keep all)",
    },
    grace: {
      value: "SECONDS",
      help: `For requests to end in, once told to stop (default: ${GRACE_SECONDS})`,
    },
    ...SERVICE_FLAGS,
  },
  async run(args) {
    const port = args.integer("port", 0, 65535) ?? PORT, host = addressOf(args.text("host"));
    if (!host) {
      throw new InputError(
        `--host is ${
          quote(args.text("host"))
        }, but must be localhost or an address, such as 0.0.0.0 or ::1.`,
      );
    }
    const { retain, grace = GRACE_SECONDS } = args.integers({
      retain: [1, 36_500],
      grace: [0, 86_400],
    });
    const sizes = {
      megabytes: args.integer("max-body", 1, 1024),
      seconds: args.integer("max-work", 1, 86_400),
    };
    const log = logFrom(args),
      kinds = kindsFrom(args),
      rules = await gateFrom(args, host),
      stop = stopSignal();
    using machine = new Machine(
      optionsFrom(args, {
        ...sizes,
        closing: stop,
        data: await dataFrom(args, log, shareOf(rules.keys)),
      }),
    );
    const gate = new Gate({ ...rules, log, heldBytes: HELD_BODIES * machine.limits.bodyBytes }),
      data = machine.data!;

    const apps = new Map<string, Respond>(), address = host.includes(":") ? `[${host}]` : host;
    const listener = await listen({ host, port }, gate, (request, passage) => {
      const owner = passage.key?.owner ?? "";
      if (!apps.has(owner)) apps.set(owner, ownerApp(machine, owner));
      return apps.get(owner)!(request, passage);
    }).catch((error) => {
      throw new InputError(
        `Cannot listen on ${address}:${port}: ${error.message}. Try another --port or --host.`,
      );
    });
    console.error(`Probity is listening on http://${address}:${listener.port}`);

    const working = takeJobs(data, kinds, stop, log);
    for (; !stop.aborted; await pause(HOUR, stop)) {
      // This frees the models that the engines have loaded, and those that have expired.
      apps.clear();
      if (!retain) continue;
      data.expire(new Date(Date.now() - 24 * HOUR * retain)).catch(({ message }) =>
        log({ level: "warning", event: "retention", message })
      );
    }
    await windDown([listener.close(), working], grace, log);
  },
};
