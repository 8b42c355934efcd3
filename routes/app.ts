import { Hono } from "hono";
import { InputError, quote } from "../src/input_error.ts";
import { choiceRoutes } from "./choice.ts";
import { healthRoute } from "./health.ts";
import { modelsRoute } from "./models.ts";
import type { Operation, Services } from "./operation.ts";
import { problem } from "./problem.ts";
import { bodyReader } from "./read_body.ts";
import { binaryReply, jsonReply, prefersBinary } from "./write_reply.ts";

const OPERATIONS = [healthRoute, modelsRoute, ...choiceRoutes];

type Responder = (request: Request) => Promise<Response>;

function responder({ body, handle }: Operation, services: Services): Responder {
  if (!body) return async (request) => jsonReply(await handle(services, {}, request.signal));
  const read = bodyReader(body);
  return async (request) => {
    const binary = prefersBinary(request.headers.get("accept"));
    const reply = await handle(services, await read(request, services.bodyBytes), request.signal);
    return binary ? binaryReply(reply) : jsonReply(reply);
  };
}

/** The whole API, for any host. */
export function createApp(services: Services): Hono {
  const app = new Hono({ strict: false });
  const serve = (method: "GET" | "POST", path: string, respond: Responder) => {
    app.on(method, path, (c) => respond(c.req.raw));
    app.all(
      path,
      (c) =>
        problem("wrong_method", `${path} takes ${method}, not ${c.req.method}.`, { allow: method }),
    );
  };
  for (const operation of OPERATIONS) {
    serve(operation.body ? "POST" : "GET", operation.path, responder(operation, services));
  }
  serve("GET", "/openapi.json", async () => {
    const { openApiDocument } = await import("./openapi.ts");
    return jsonReply(openApiDocument(OPERATIONS));
  });
  app.notFound((c) => {
    const paths = OPERATIONS.map(({ path }) => path).join(", ");
    return problem(
      "not_found",
      `There is no route ${quote(c.req.path)}. There are ${paths} and /openapi.json.`,
    );
  });
  app.onError((error, c) => {
    if (error instanceof InputError) return problem(error.fault, error.message);
    if (error.name !== "AbortError") console.error(`${c.req.method} ${c.req.path} failed:`, error);
    return problem("internal", "The server failed. This is a bug in Probity, not in the request.");
  });
  return app;
}
