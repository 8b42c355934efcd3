type Content = () => Promise<string | Uint8Array>;

const text = (load: () => Promise<{ default: string }>): Content => async () =>
  (await load()).default;
const examples = () => import("../playground/audit_examples.ts");

/** Each import is spelt out so that a bundler finds it, and is dynamic so that start-up skips it. */
// deno-fmt-ignore
const ASSETS: Record<string, Content> = {
  "api.js": text(() => import("../playground/api.js", { with: { type: "text" } })),
  "base.css": text(() => import("../playground/base.css", { with: { type: "text" } })),
  "chart.js": text(() => import("../playground/chart.js", { with: { type: "text" } })),
  "code_view.js": text(() => import("../playground/code_view.js", { with: { type: "text" } })),
  "contours.js": text(() => import("../playground/contours.js", { with: { type: "text" } })),
  "dom.js": text(() => import("../playground/dom.js", { with: { type: "text" } })),
  "file_field.js": text(() => import("../playground/file_field.js", { with: { type: "text" } })),
  "format.js": text(() => import("../playground/format.js", { with: { type: "text" } })),
  "guess_formula.js": text(() => import("../playground/guess_formula.js", { with: { type: "text" } })),
  "icon.svg": text(() => import("../playground/icon.svg", { with: { type: "text" } })),
  "index.html": text(() => import("../playground/index.html", { with: { type: "text" } })),
  "key.js": text(() => import("../playground/key.js", { with: { type: "text" } })),
  "main.js": text(() => import("../playground/main.js", { with: { type: "text" } })),
  "output.js": text(() => import("../playground/output.js", { with: { type: "text" } })),
  "panel.js": text(() => import("../playground/panel.js", { with: { type: "text" } })),
  "panels/audit.js": text(() => import("../playground/panels/audit.js", { with: { type: "text" } })),
  "panels/edit.js": text(() => import("../playground/panels/edit.js", { with: { type: "text" } })),
  "panels/fit.js": text(() => import("../playground/panels/fit.js", { with: { type: "text" } })),
  "panels/samples.js": text(() => import("../playground/panels/samples.js", { with: { type: "text" } })),
  "panels/shares.js": text(() => import("../playground/panels/shares.js", { with: { type: "text" } })),
  "panels/substitution.js": text(() => import("../playground/panels/substitution.js", { with: { type: "text" } })),
  "playground.css": text(() => import("../playground/playground.css", { with: { type: "text" } })),
  "reference.css": text(() => import("../playground/reference.css", { with: { type: "text" } })),
  "reference.html": text(() => import("../playground/reference.html", { with: { type: "text" } })),
  "reference.js": text(() => import("../playground/reference.js", { with: { type: "text" } })),
  "report.js": text(() => import("../playground/report.js", { with: { type: "text" } })),
  "schema_view.js": text(() => import("../playground/schema_view.js", { with: { type: "text" } })),
  "snippets/curl.js": text(() => import("../playground/snippets/curl.js", { with: { type: "text" } })),
  "snippets/literal.js": text(() => import("../playground/snippets/literal.js", { with: { type: "text" } })),
  "snippets/python.js": text(() => import("../playground/snippets/python.js", { with: { type: "text" } })),
  "snippets/r.js": text(() => import("../playground/snippets/r.js", { with: { type: "text" } })),
  "commute.csv": text(() => import("../docs/examples/commute.csv", { with: { type: "text" } })),
  "edits.csv": text(() => import("../docs/examples/edits.csv", { with: { type: "text" } })),
  "equivariant.onnx": async () => (await examples()).forceField(0),
  "biased.onnx": async () => (await examples()).forceField(0.05),
  "points.json": async () => (await examples()).points(),
};

const PATHS: Record<string, string> = { "index.html": "/", "reference.html": "/docs" };

const TYPES: Record<string, string> = {
  html: "text/html; charset=utf-8",
  css: "text/css; charset=utf-8",
  js: "text/javascript; charset=utf-8",
  csv: "text/csv; charset=utf-8",
  svg: "image/svg+xml",
  json: "application/json",
  onnx: "application/octet-stream",
};

const HEADERS = {
  "content-security-policy":
    "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "cache-control": "no-cache",
};

/** The playground and the API reference. They need no key, and hold nothing of any user's. */
export const PAGES = new Map<string, () => Promise<Response>>(
  Object.entries(ASSETS).map(([name, content]) => [
    PATHS[name] ?? `/playground/${name}`,
    async () =>
      new Response(await content() as BodyInit, {
        headers: { "content-type": TYPES[name.split(".")[1]], ...HEADERS },
      }),
  ]),
);
