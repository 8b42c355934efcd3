/** The OpenAPI document. Its generator is slow to load, so the app imports this on demand. */
import { OpenAPIHono, type RouteConfig } from "@hono/zod-openapi";
import { z } from "zod";
import manifest from "../package.json" with { type: "json" };
import { methodOf, type Operation } from "./operation.ts";
import { isPublic } from "./paths.ts";
import { PROBLEM_TYPE, problemSchema } from "./problem.ts";
import { BINARY_TYPE } from "./read_body.ts";
import { STREAM_TYPE } from "./stream_reply.ts";
import { bridgeErrorSchema } from "./umbridge/errors.ts";

function eitherFormat(schema: z.ZodObject) {
  const description = "The same fields: arrays as tensors, and the rest as JSON in the metadata.";
  return {
    "application/json": { schema },
    [BINARY_TYPE]: { schema: { ...FILE, description } },
  };
}

const FILE = { type: "string", format: "binary" } as const;

const MULTIPART = {
  "multipart/form-data": {
    schema: z.looseObject({
      data: z.string().meta({ format: "binary" }).describe(
        "A CSV or other text table, .xlsx or .dta.",
      ),
      spec: z.string().describe(
        "The other fields, as JSON. Each may be a part of its own instead.",
      ),
    }).partial(),
  },
};

const FILES = {
  "multipart/form-data": {
    schema: z.looseObject({ spec: z.string().optional() }).describe(
      "Each array is a file: .npy, safetensors, JSON or a table. Other fields are parts, or JSON in `spec`.",
    ),
  },
};

function stream(progress: z.ZodObject, result: z.ZodObject) {
  const line = z.object({ progress, result, problem: problemSchema }).partial();
  return {
    [STREAM_TYPE]: {
      schema: line.describe("Each line has one of these, and the last is not progress."),
    },
  };
}

function refusal(description: string) {
  return { description, content: { [PROBLEM_TYPE]: { schema: problemSchema } } };
}

const GATE_REFUSALS = {
  401: refusal("The server has API keys, and none of them was sent"),
  403: refusal("The page's origin, or the host's name, is not allowed"),
  429: refusal("You are over a limit, or the queue is full. See Retry-After"),
  503: refusal("The server is overloaded, or cannot reach its storage. See Retry-After"),
};

function requestBody({ body, rawBody, upload, files }: Operation) {
  const content = body
    ? { ...eitherFormat(body), ...upload && MULTIPART, ...files && FILES }
    : rawBody &&
      Object.fromEntries(Object.entries(rawBody).map(([type, schema]) => [type, { schema }]));
  return content && { required: true, content };
}

function describe(operation: Operation): RouteConfig {
  const {
    id,
    path,
    summary,
    body,
    rawBody,
    query,
    reply,
    status = 200,
    progress,
    otherTypes = [],
  } = operation;
  const content = {
    ...reply && (body ? eitherFormat(reply) : { "application/json": { schema: reply } }),
    ...progress && reply && stream(progress, reply),
    ...Object.fromEntries(otherTypes.map((type) => [type, { schema: FILE }])),
  };
  const params = path.includes("{id}") ? z.object({ id: z.string() }) : undefined;
  return {
    operationId: id,
    path,
    summary,
    method: methodOf(operation).toLowerCase() as RouteConfig["method"],
    request: { body: requestBody(operation), params, query },
    responses: {
      [status]: { description: summary, content },
      ...(body || rawBody) &&
        { 400: refusal("The body cannot be parsed"), 413: refusal("The body is too large") },
      ...(body || rawBody || query) &&
        { 422: refusal("A field is wrong, or the request is over a limit") },
      ...params && { 404: refusal("Nothing has that id") },
      ...rawBody && { 409: refusal("A name is taken"), 507: refusal("The disk is full") },
      ...(body || rawBody) && { 415: refusal("The compression is not gzip or deflate") },
      ...operation.needs && { 501: refusal("This host cannot serve it") },
      ...GATE_REFUSALS,
    },
  };
}

/** UM-Bridge has one kind of refusal, in a shape of its own. */
function describeBridge(operation: Operation): RouteConfig {
  const route = describe(operation),
    content = { "application/json": { schema: bridgeErrorSchema } };
  const refused = operation.body && { 400: { description: "The request is refused", content } };
  return { ...route, responses: { 200: route.responses[200], ...refused, ...GATE_REFUSALS } };
}

export function openApiDocument(operations: Operation[], bridge: Operation[]): object {
  const registry = new OpenAPIHono();
  for (const route of [...operations.map(describe), ...bridge.map(describeBridge)]) {
    // The empty choice is a server that has no keys.
    registry.openAPIRegistry.registerPath({
      ...route,
      security: isPublic(route.path) ? [] : [{ key: [] }, {}],
    });
  }
  registry.openAPIRegistry.registerComponent("securitySchemes", "key", {
    type: "http",
    scheme: "bearer",
  });
  const { version, description, license } = manifest;
  return registry.getOpenAPI31Document({
    openapi: "3.1.0",
    info: { title: "Probity", version, description, license: { name: license } },
  });
}
