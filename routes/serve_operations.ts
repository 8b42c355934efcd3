/** From operations to a Hono app: reading bodies, and choosing the form of replies. */
import { Hono } from "hono";
import type { Incoming, Visit } from "./incoming.ts";
import { methodOf, type Operation, type Services } from "./operation.ts";
import { problem, problemFor } from "./problem.ts";
import { BINARY_TYPE, bodyReader } from "./read_body.ts";
import { STREAM_TYPE, streamReply } from "./stream_reply.ts";
import { binaryReply, jsonReply, prefers } from "./write_reply.ts";

const LACKING = {
  heavy: "This host has no disk or threads for jobs, files and language models.",
  auditor: "This host cannot run ONNX models.",
};

export type App = Hono<{ Bindings: Visit }>;
type Responder = (request: Incoming, id: string, visit?: Visit) => Promise<Response>;

function responder(operation: Operation, services: Services): Responder {
  const { body, handle, progress, needs } = operation,
    read = body && bodyReader({ ...operation, body });
  if (needs && !services[needs]) {
    const detail = `${
      LACKING[needs]
    } Use a Deno server, or have this host's operator forward to one.`;
    return services.forward ?? (() => Promise.resolve(problem("unsupported", detail)));
  }
  return async (request, id, visit) => {
    const accept = request.headers.get("accept"),
      fields = await read?.(request, services.bodyBytes, visit) ?? {};
    if (progress && prefers(accept, STREAM_TYPE)) {
      return streamReply(
        (signal, report) => handle(services, fields, signal, { request, id, visit, report }),
        visit,
      );
    }
    const reply = await handle(services, fields, request.signal, { request, id, visit });
    if (reply instanceof Response) return reply;
    return read && prefers(accept, BINARY_TYPE) ? binaryReply(reply) : jsonReply(reply);
  };
}

/** `refusalFor` words its errors. */
export function addOperations(
  app: App,
  operations: Operation[],
  services: Services,
  refusalFor?: (error: Error, visit?: Visit) => Promise<Response>,
): void {
  for (const operation of operations) {
    const respond = responder(operation, services), path = operation.path.replace("{id}", ":id");
    app.on(methodOf(operation), path, (c) => {
      const reply = respond(c.req.raw, path === operation.path ? "" : c.req.param("id")!, c.env);
      return refusalFor ? reply.catch((error) => refusalFor(error, c.env)) : reply;
    });
  }
}

export function appOf(operations: Operation[], services: Services): App {
  const app: App = new Hono({ strict: false });
  addOperations(app, operations, services);
  return app.onError((error, { env }) => problemFor(error, env));
}
