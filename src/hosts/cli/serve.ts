import { resolve } from "node:path";
import { createApp } from "../../../routes/app.ts";
import { InputError } from "../../input_error.ts";
import { work } from "../../jobs/work.ts";
import type { Command } from "./command.ts";
import { SERVICE_FLAGS, servicesFrom } from "./service_flags.ts";

const DATA = ".probity";

export const serve: Command = {
  name: "serve",
  summary: "Serve the API over HTTP.",
  flags: {
    port: { value: "N", help: "The port, or 0 for any free one (default: 8000)" },
    host: { value: "H", help: "The address to listen on (default: 127.0.0.1)" },
    data: {
      value: "DIR",
      help: `For jobs, files and caches; made when first needed (default: ${DATA})`,
    },
    "queue-size": { value: "N", help: "Jobs that may wait or run (default: 100)" },
    ...SERVICE_FLAGS,
  },
  async run(args) {
    const port = args.integer("port", 0, 65535) ?? 8000,
      hostname = args.text("host") ?? "127.0.0.1";
    const data = {
      path: resolve(args.text("data") ?? DATA),
      capacity: args.integer("queue-size", 1, 1e5),
    };
    using services = servicesFrom(args, { data });
    const app = createApp(services), host = hostname.includes(":") ? `[${hostname}]` : hostname;
    const onListen = ({ port }: Deno.NetAddr) =>
      console.error(`Probity is listening on http://${host}:${port}`);
    let server: Deno.HttpServer;
    try {
      server = Deno.serve({ port, hostname, onListen }, (request) => app.fetch(request));
    } catch (error) {
      throw new InputError(
        `Cannot listen on ${host}:${port}: ${
          (error as Error).message
        }. Try another --port or --host.`,
      );
    }
    const { queue, runner } = services.heavy!, stopped = new AbortController();
    await Promise.all([
      server.finished.then(() => stopped.abort()),
      work(queue, runner, stopped.signal),
    ]);
  },
};
