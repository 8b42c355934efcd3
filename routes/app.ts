import { Hono } from "hono";
import { quote } from "../src/input_error.ts";
import { auditRoute } from "./audit.ts";
import { basisRoute } from "./basis.ts";
import { choiceRoutes } from "./choice.ts";
import { evaluateEditsRoute, generateRoute } from "./editing.ts";
import { evaluationRoutes } from "./evaluate.ts";
import { fitRoute } from "./fit.ts";
import { healthRoute } from "./health.ts";
import { fileRoutes } from "./jobs/files.ts";
import { jobRoutes } from "./jobs/jobs.ts";
import { modelsRoute } from "./models.ts";
import { methodOf, type Operation, type Services } from "./operation.ts";
import { PAGES } from "./pages.ts";
import { predictRoute } from "./predict.ts";
import { problem, problemFor } from "./problem.ts";
import { BINARY_TYPE, bodyReader } from "./read_body.ts";
import { samplingRoutes } from "./samples.ts";
import { scoreRoute } from "./score.ts";
import { STREAM_TYPE, streamReply } from "./stream_reply.ts";
import { symmetrizeRoute } from "./symmetrize.ts";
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
  evaluateEditsRoute,
  basisRoute,
  scoreRoute,
  auditRoute,
  symmetrizeRoute,
  generateRoute,
  ...jobRoutes,
  ...fileRoutes,
];

type Responder = (request: Request, id: string) => Promise<Response>;

function responder(operation: Operation, services: Services): Responder {
  const { body, handle, progress } = operation, read = body && bodyReader({ ...operation, body });
  return async (request, id) => {
    const accept = request.headers.get("accept"),
      fields = await read?.(request, services.bodyBytes) ?? {};
    if (progress && prefers(accept, STREAM_TYPE)) {
      return streamReply((signal, report) =>
        handle(services, fields, signal, { request, id, report })
      );
    }
    const reply = await handle(services, fields, request.signal, { request, id });
    if (reply instanceof Response) return reply;
    return read && prefers(accept, BINARY_TYPE) ? binaryReply(reply) : jsonReply(reply);
  };
}

/** The whole API, for any host. */
export function createApp(services: Services): Hono {
  const app = new Hono({ strict: false }), methods = new Map<string, string[]>();
  const serve = (method: string, template: string, respond: Responder) => {
    const path = template.replace("{id}", ":id");
    app.on(method, path, (c) => respond(c.req.raw, c.req.param("id") ?? ""));
    methods.set(path, [...methods.get(path) ?? [], method]);
  };
  for (const operation of OPERATIONS) {
    serve(methodOf(operation), operation.path, responder(operation, services));
  }
  for (const operation of bridgeRoutes) {
    const respond = responder(operation, services);
    serve(
      methodOf(operation),
      operation.path,
      (request, id) => respond(request, id).catch(bridgeErrorFor),
    );
  }
  for (const [path, page] of PAGES) serve("GET", path, page);
  serve("GET", "/openapi.json", async () => {
    const { openApiDocument } = await import("./openapi.ts");
    return jsonReply(openApiDocument(OPERATIONS, bridgeRoutes));
  });
  for (const [path, allowed] of methods) {
    const detail = (method: string) =>
      `${path.replace(":id", "ID")} takes ${allowed.join(" or ")}, not ${method}.`;
    app.all(
      path,
      (c) => problem("wrong_method", detail(c.req.method), { allow: allowed.join(", ") }),
    );
  }
  app.notFound((c) => {
    const paths = [...new Set(OPERATIONS.map(({ path }) => path))].join(", ");
    return problem(
      "not_found",
      `There is no route ${quote(c.req.path)}. There are ${paths} and /openapi.json.`,
    );
  });
  app.onError(problemFor);
  return app;
}
