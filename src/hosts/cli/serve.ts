import { createApp } from "../../../routes/app.ts";
import { InputError } from "../../input_error.ts";
import type { Command } from "./command.ts";
import { SERVICE_FLAGS, servicesFrom } from "./service_flags.ts";

export const serve: Command = {
  name: "serve",
  summary: "Serve the API over HTTP.",
  flags: {
    port: { value: "N", help: "The port, or 0 for any free one (default: 8000)" },
    host: { value: "H", help: "The address to listen on (default: 127.0.0.1)" },
    ...SERVICE_FLAGS,
  },
  async run(args) {
    const port = args.integer("port", 0, 65535) ?? 8000,
      hostname = args.text("host") ?? "127.0.0.1";
    using services = servicesFrom(args);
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
    await server.finished;
  },
};
