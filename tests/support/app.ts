import assert from "node:assert/strict";
import { createApp } from "../../routes/app.ts";
import { denoServices } from "../../src/hosts/deno/services.ts";

export const services = denoServices({ threads: 0 });
export const app = createApp(services);

export const PROBABILITIES = "/v1/choice/probabilities";
export const LOG_LIKELIHOOD = "/v1/choice/log-likelihood";

/** Text and bytes are sent as they are, and anything else as JSON. */
export function post(path, body, headers = {}, target = app) {
  const raw = typeof body === "string" || body instanceof Uint8Array;
  return target.request(path, { method: "POST", headers, body: raw ? body : JSON.stringify(body) });
}

export async function accepted(path, body) {
  const response = await post(path, body), reply = await response.json();
  assert.equal(response.status, 200, reply.detail);
  return reply;
}

export const probabilities = (body) => accepted(PROBABILITIES, body);
export const logLikelihood = (body) => accepted(LOG_LIKELIHOOD, body);

/** Asserts a problem reply with this status, whose detail matches every pattern. */
export async function assertRefused(pending, status, ...patterns) {
  const response = await pending, problem = await response.json();
  assert.equal(response.status, status, problem.detail);
  assert.equal(response.headers.get("content-type"), "application/problem+json");
  assert.equal(problem.status, status);
  for (const pattern of patterns) assert.match(problem.detail, pattern);
}

export const warningCodes = (reply) => reply.warnings.map(({ code }) => code);
