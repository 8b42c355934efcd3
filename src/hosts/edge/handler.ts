/** The app on an edge host, which has no files, no threads and 128 MB. Its settings are variables. */
import { createApp } from "../../../routes/app.ts";
import { Gate } from "../../../routes/gate/gate.ts";
import { parseKeys } from "../../../routes/gate/keys.ts";
import { parseOrigin } from "../../../routes/gate/origins.ts";
import type { Incoming } from "../../../routes/incoming.ts";
import { problem } from "../../../routes/problem.ts";
import { InputError } from "../../input_error.ts";
import type { ModelCard, ModelStore } from "../../model_store.ts";
import type { SamplingModules } from "../../sampling/mod.ts";
import { lightServices } from "../light_services.ts";
import { EDGE_LIMITS } from "../limits.ts";

const RATE = 200, CONCURRENCY = 64;
/** The rest, such as cookies and the browser's account of itself, end here. */
const FORWARDED = [
  "accept",
  "authorization",
  "content-encoding",
  "content-length",
  "content-type",
  "idempotency-key",
  "last-event-id",
  "x-api-key",
  "x-request-id",
];

type Variables = Record<string, string | undefined>;

export function bundledModels(
  models: [name: string, card: ModelCard, weights: ArrayBuffer][],
): ModelStore {
  const cards = new Map(models.map(([name, card]) => [name, card]));
  return {
    cards: () => Promise.resolve(cards),
    weights: (name) => Promise.resolve(new Uint8Array(models.find(([own]) => own === name)![2])),
  };
}

/** Only the path and the query are the request's, and only for a route that the app has matched. */
function forwardingTo(upstream: string) {
  return async ({ url, method, headers, body, signal }: Incoming): Promise<Response> => {
    const { pathname, search } = new URL(url);
    const kept = FORWARDED.flatMap((name) =>
      headers.get(name) === null ? [] : [[name, headers.get(name)!]]
    );
    const reply = await fetch(upstream + pathname + search, {
      method,
      headers: kept,
      body,
      signal,
      redirect: "manual",
    }).catch(() => {
      throw new InputError(
        "The server behind this host does not answer. Try again soon.",
        "unavailable",
      );
    });
    return new Response(reply.body, reply);
  };
}

async function start(modules: SamplingModules, models: ModelStore, variables: Variables) {
  const { PROBITY_KEYS, PROBITY_NO_KEYS, PROBITY_ORIGINS = "", PROBITY_UPSTREAM } = variables;
  const gate = new Gate({
    keys: PROBITY_KEYS ? await parseKeys(PROBITY_KEYS, "PROBITY_KEYS") : [],
    waived: `${PROBITY_NO_KEYS}` === "true",
    origins: (PROBITY_ORIGINS.match(/[^\s,]+/g) ?? []).map((text) =>
      parseOrigin(text, "PROBITY_ORIGINS")
    ),
    ...{ rate: RATE, concurrency: CONCURRENCY, heldBytes: 2 * EDGE_LIMITS.bodyBytes },
    log: (entry) => console.log(JSON.stringify(entry)),
  });
  const forward = PROBITY_UPSTREAM
    ? forwardingTo(parseOrigin(PROBITY_UPSTREAM, "PROBITY_UPSTREAM"))
    : undefined;
  return { gate, app: createApp({ ...lightServices(modules, models, EDGE_LIMITS), forward }) };
}

export function edgeHandler(modules: SamplingModules, models: ModelStore) {
  let started: Awaited<ReturnType<typeof start>> | undefined;
  return async (request: Request, variables: Variables, peer: string): Promise<Response> => {
    try {
      started ??= await start(modules, models, variables);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return problem("unavailable", `This host is not set up properly. ${error.message}`, {
        "retry-after": "60",
      });
    }
    const passage = started.gate.enter(request, peer);
    let status = 500;
    try {
      const reply = passage.answer ?? await started.app.fetch(request, passage);
      for (const [name, value] of Object.entries(passage.headers)) reply.headers.set(name, value);
      status = reply.status;
      return reply;
    } finally {
      passage.leave(status);
    }
  };
}
