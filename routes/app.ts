import { Hono } from "hono";
import { quote } from "../src/input_error.ts";
import { auditRoute } from "./audit.ts";
import { choiceRoutes } from "./choice.ts";
import { evaluationRoutes } from "./evaluate.ts";
import { fitRoute } from "./fit.ts";
import { healthRoute } from "./health.ts";
import { modelsRoute } from "./models.ts";
import type { Operation, Services } from "./operation.ts";
import { predictRoute } from "./predict.ts";
import { problem, problemFor } from "./problem.ts";
import { BINARY_TYPE, bodyReader } from "./read_body.ts";
import { samplingRoutes } from "./samples.ts";
import { STREAM_TYPE, streamReply } from "./stream_reply.ts";
import { bridgeRoutes } from "./umbridge.ts";
import { bridgeErrorFor } from "./umbridge/errors.ts";
import { weightsRoute } from "./weights.ts";
import { binaryReply, jsonReply, prefers } from "./write_reply.ts";

const OPERATIONS = [
  healthRoute,
  modelsRoute,
  ...choiceRoutes,
  fitRoute,
  predictRoute,
  ...samplingRoutes,
  weightsRoute,
  ...evaluationRoutes,
  auditRoute,
];

type Responder = (request: Request) => Promise<Response>;

function responder(operation: Operation, services: Services): Responder {
  const { body, handle, progress } = operation;
  if (!body) {
    return async (request) =>
      jsonReply(await handle(services, {}, request.signal, { accept: null }));
  }
  const read = bodyReader({ ...operation, body });
  return async (request) => {
    const accept = request.headers.get("accept"), fields = await read(request, services.bodyBytes);
    if (progress && prefers(accept, STREAM_TYPE)) {
      return streamReply((signal, report) => handle(services, fields, signal, { accept, report }));
    }
    const reply = await handle(services, fields, request.signal, { accept });
    if (reply instanceof Response) return reply;
    return prefers(accept, BINARY_TYPE) ? binaryReply(reply) : jsonReply(reply);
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
  for (const operation of bridgeRoutes) {
    const respond = responder(operation, services);
    serve(
      operation.body ? "POST" : "GET",
      operation.path,
      (request) => respond(request).catch(bridgeErrorFor),
    );
  }
  serve("GET", "/openapi.json", async () => {
    const { openApiDocument } = await import("./openapi.ts");
    return jsonReply(openApiDocument(OPERATIONS, bridgeRoutes));
  });
  app.notFound((c) => {
    const paths = OPERATIONS.map(({ path }) => path).join(", ");
    return problem(
      "not_found",
      `There is no route ${quote(c.req.path)}. There are ${paths} and /openapi.json.`,
    );
  });
  app.onError(problemFor);
  return app;
}
