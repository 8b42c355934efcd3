/** The paths, which the gate must know before their routes are loaded. */

export const DOCUMENT = "/openapi.json";

const PATHS = [
  "/health",
  "/metrics",
  "/v1/models",
  "/v1/choice/probabilities",
  "/v1/choice/log-likelihood",
  "/v1/choice/fit",
  "/v1/choice/predict",
  "/v1/samples",
  "/v1/energies",
  "/v1/evaluate/weights",
  "/v1/evaluate/samples",
  "/v1/evaluate/choice",
  "/v1/evaluate/edits",
  "/v1/symmetry/basis",
  "/v1/symmetry/score",
  "/v1/symmetry/audit",
  "/v1/symmetry/symmetrize",
  "/v1/editing/generate",
  "/v1/jobs",
  "/v1/jobs/{id}",
  "/v1/jobs/{id}/events",
  "/v1/files",
  "/v1/files/{id}",
  "/Info",
  "/ModelInfo",
  "/InputSizes",
  "/OutputSizes",
  "/Evaluate",
  "/Gradient",
  "/ApplyJacobian",
  "/ApplyHessian",
] as const;
export type Path = typeof PATHS[number];

const ASSET = "/playground/{file}", PUBLIC = new Set(["/", "/docs", "/health", DOCUMENT, ASSET]);
const ROUTES = new Set<string>([...PATHS, ...PUBLIC]);

/** The path as the OpenAPI document has it, with nothing of the user's; or else "other". */
export function routeOf(url: string): string {
  const start = url.indexOf("/", 8),
    end = url.indexOf("?"),
    path = url.slice(start, end < 0 ? undefined : end);
  if (ROUTES.has(path)) return path;
  if (path.startsWith("/playground/")) return ASSET;
  const general = path.replace(/(?<=.)\/$/, "").replace(
    /(?<=^\/v1\/(?:jobs|files)\/)[^/]+/,
    "{id}",
  );
  return ROUTES.has(general) ? general : "other";
}

/** Whether a route needs no API key. */
export function isPublic(route: string): boolean {
  return PUBLIC.has(route);
}
