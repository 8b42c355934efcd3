import assert from "node:assert/strict";
import { connect } from "../../clients/typescript/client.ts";

/** A client whose requests get these answers in turn. */
const answering = (...answers) =>
  connect({ fetch: (request) => (request.signal.throwIfAborted(), answers.shift()()) });

Deno.test("waiting for a job outlasts an outage, but not a refusal", async () => {
  const client = answering(
    () => Promise.reject(new TypeError("fetch failed")),
    () => Response.json({}, { status: 503 }),
    () => Response.json({ state: "succeeded" }),
    () => Response.json({ code: "not_found" }, { status: 404 }),
  );
  assert.equal((await client.finished("a")).state, "succeeded");
  await assert.rejects(client.finished("b"), { status: 404, code: "not_found" });
});

Deno.test("every method stops on its signal", async () => {
  const { finished, models, ...rest } = answering(), signal = AbortSignal.abort();
  const calls = Object.values(rest).map((method) => method("a", signal));
  const outcomes = await Promise.allSettled([finished("a", { signal }), models(signal), ...calls]);
  assert.deepEqual(new Set(outcomes.map(({ reason }) => reason.name)), new Set(["AbortError"]));
});
