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
import { metricsRoute } from "./metrics.ts";
import { modelsRoute } from "./models.ts";
import { methodOf, type Services } from "./operation.ts";
import { PAGES } from "./pages.ts";
import { DOCUMENT, routeOf } from "./paths.ts";
import { predictRoute } from "./predict.ts";
import { problem } from "./problem.ts";
import { samplingRoutes } from "./samples.ts";
import { scoreRoute } from "./score.ts";
import { addOperations, type App, appOf } from "./serve_operations.ts";
import { symmetrizeRoute } from "./symmetrize.ts";
import { bridgeRoutes } from "./umbridge.ts";
import { bridgeErrorFor } from "./umbridge/errors.ts";
import { weightsRoute } from "./weights.ts";
import { jsonReply } from "./write_reply.ts";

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

/** The methods of each path. */
const METHODS = new Map([DOCUMENT, ...PAGES.keys()].map((path) => [path, ["GET"]]));
for (const operation of [...OPERATIONS, ...bridgeRoutes]) {
  METHODS.set(operation.path, [...METHODS.get(operation.path) ?? [], methodOf(operation)]);
}

/** The whole API, for any host. */
export function createApp(services: Services): App {
  const app = appOf(OPERATIONS, services);
  addOperations(app, bridgeRoutes, services, bridgeErrorFor);
  for (const [path, page] of PAGES) app.get(path, page);
  app.get(DOCUMENT, async () => {
    const { openApiDocument } = await import("./openapi.ts");
    return jsonReply(openApiDocument(OPERATIONS, bridgeRoutes));
  });
  return app.notFound(({ req }) => {
    const route = routeOf(req.url), allowed = METHODS.get(route);
    if (allowed && !allowed.includes(req.method)) {
      const detail = `${route.replace("{id}", "ID")} takes ${
        allowed.join(" or ")
      }, not ${req.method}.`;
      return problem("wrong_method", detail, { allow: allowed.join(", ") });
    }
    const paths = [...new Set(OPERATIONS.map(({ path }) => path))].join(", ");
    return problem(
      "not_found",
      `There is no route ${quote(req.path)}. There are ${paths} and ${DOCUMENT}.`,
    );
  });
}
