import { Hono } from "hono";
import { quote } from "../src/input_error.ts";
import { auditRoute } from "./audit.ts";
import { basisRoute } from "./basis.ts";
import { choiceRoutes } from "./choice.ts";
import { evaluateEditsRoute, generateRoute } from "./editing.ts";
import { evaluationRoutes } from "./evaluate.ts";
import { fitRoute } from "./fit.ts";
import { healthRoute } from "./health.ts";
import type { Incoming, Visit } from "./incoming.ts";
import { fileRoutes } from "./jobs/files.ts";
import { jobRoutes } from "./jobs/jobs.ts";
import { metricsRoute } from "./metrics.ts";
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
  metricsRoute,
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

const DOCUMENT = "/openapi.json";
const LACKING = {
  heavy: "This host has no disk or threads for jobs, files and language models.",
  auditor: "This host cannot run ONNX models.",
};

/** The methods of each path. */
const METHODS = new Map([DOCUMENT, ...PAGES.keys()].map((path) => [path, ["GET"]]));
for (const operation of [...OPERATIONS, ...bridgeRoutes]) {
  METHODS.set(operation.path, [...METHODS.get(operation.path) ?? [], methodOf(operation)]);
}

/** The path as the OpenAPI document has it, with nothing of the user's; or else "other". */
export function routeOf(url: string): string {
  const start = url.indexOf("/", 8), end = url.indexOf("?"), path = url.slice(start, end < 0 ? undefined : end);
  if (METHODS.has(path)) return path;
  const general = path.replace(/(?<=.)\/$/, "").replace(/(?<=^\/v1\/(?:jobs|files)\/)[^/]+/, "{id}");
  return METHODS.has(general) ? general : "other";
}

/** Whether a route needs no API key. */
export function isPublic(route: string): boolean {
  return route === healthRoute.path || route === DOCUMENT || PAGES.has(route);
}

export type App = Hono<{ Bindings: Visit }>;
type Responder = (request: Incoming, id: string, visit?: Visit) => Promise<Response>;

function responder(operation: Operation, services: Services): Responder {
  const { body, handle, progress, needs } = operation, read = body && bodyReader({ ...operation, body });
  if (needs && !services[needs]) {
    const detail = `${LACKING[needs]} Use a Deno server, or have this host's operator forward to one.`;
    return services.forward ?? (() => Promise.resolve(problem("unsupported", detail)));
  }
  return async (request, id, visit) => {
    const accept = request.headers.get("accept"), fields = await read?.(request, services.bodyBytes, visit) ?? {};
    if (progress && prefers(accept, STREAM_TYPE)) {
      return streamReply((signal, report) => handle(services, fields, signal, { request, id, visit, report }), visit);
    }
    const reply = await handle(services, fields, request.signal, { request, id, visit });
    if (reply instanceof Response) return reply;
    return read && prefers(accept, BINARY_TYPE) ? binaryReply(reply) : jsonReply(reply);
  };
}

/** The whole API, for any host. */
export function createApp(services: Services): App {
  const app: App = new Hono({ strict: false });
  const serve = (method: string, template: string, respond: Responder) => {
    const path = template.replace("{id}", ":id");
    app.on(method, path, (c) => respond(c.req.raw, path === template ? "" : c.req.param("id")!, c.env));
  };
  for (const operation of OPERATIONS) serve(methodOf(operation), operation.path, responder(operation, services));
  for (const operation of bridgeRoutes) {
    const respond = responder(operation, services);
    serve(
      methodOf(operation),
      operation.path,
      (request, id, visit) => respond(request, id, visit).catch((error) => bridgeErrorFor(error, visit)),
    );
  }
  for (const [path, page] of PAGES) serve("GET", path, page);
  serve("GET", DOCUMENT, async () => {
    const { openApiDocument } = await import("./openapi.ts");
    return jsonReply(openApiDocument(OPERATIONS, bridgeRoutes, isPublic));
  });
  app.notFound(({ req }) => {
    const route = routeOf(req.url), allowed = METHODS.get(route);
    if (allowed && !allowed.includes(req.method)) {
      const detail = `${route.replace("{id}", "ID")} takes ${allowed.join(" or ")}, not ${req.method}.`;
      return problem("wrong_method", detail, { allow: allowed.join(", ") });
    }
    const paths = [...new Set(OPERATIONS.map(({ path }) => path))].join(", ");
    return problem("not_found", `There is no route ${quote(req.path)}. There are ${paths} and ${DOCUMENT}.`);
  });
  app.onError((error, { env }) => problemFor(error, env));
  return app;
}
