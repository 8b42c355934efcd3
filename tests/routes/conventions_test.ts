import assert from "node:assert/strict";
import { z } from "zod";
import {
  app,
  LOG_LIKELIHOOD,
  logLikelihood,
  post,
  PROBABILITIES,
  probabilities,
} from "../support/app.ts";
import { FIT, fit, LONG, PREDICT, predict, simulateLong } from "../estimation/support.ts";
import { BINARY, decode, encode, rawSafetensors, toTensor } from "../support/binary.ts";
import { identity } from "../support/numbers.ts";
import { randomBody } from "../support/problems.ts";

const BODY = { ...randomBody(3, 5, 1), weights: [1, 2, 0.5], method: "ghk", draws: 128, seed: 4 };
const get = async (path) => (await app.request(path)).json();

Deno.test("a body is JSON whatever type curl gives it", async () => {
  for (
    const type of [
      "application/x-www-form-urlencoded",
      "text/plain",
      "application/json; charset=utf-8",
    ]
  ) {
    assert.deepEqual(
      await (await post(LOG_LIKELIHOOD, BODY, { "content-type": type })).json(),
      await logLikelihood(BODY),
    );
  }
});

Deno.test("safetensors carries the same fields and digits as JSON", async () => {
  const { contributions, gradient, ...rest } = await logLikelihood(BODY);
  const response = await post(
    LOG_LIKELIHOOD,
    encode({ ...BODY, chosen: toTensor(BODY.chosen, Int32Array) }),
    BINARY,
  );
  assert.equal(response.headers.get("content-type"), BINARY.accept);
  assert.deepEqual(await decode(response), {
    ...rest,
    contributions: toTensor(contributions),
    "gradient.utilities": toTensor(gradient.utilities),
    "gradient.covariance": toTensor(gradient.covariance),
  });
});

Deno.test("a binary body may hold singles, booleans and bare words", async () => {
  const header = {
    __metadata__: { method: "ep", format: "pt" },
    utilities: { dtype: "F32", shape: [1, 2], data_offsets: [0, 8] },
    covariance: { dtype: "U8", shape: [2, 2], data_offsets: [8, 12] },
    available: { dtype: "BOOL", shape: [1, 2], data_offsets: [12, 14] },
  };
  const reply = await decode(
    await post(
      PROBABILITIES,
      rawSafetensors(header, [...Array(8).fill(0), 1, 0, 0, 1, 1, 0]),
      BINARY,
    ),
  );
  assert.deepEqual([reply.method, ...reply.logProbabilities.data], ["ep", 0, -Infinity]);
});

Deno.test("Accept alone decides the reply's format", async () => {
  const types = {
    "*/*": "application/json",
    "application/json;q=0.5, application/x-safetensors": BINARY.accept,
    "application/json, application/x-safetensors;q=0.5": "application/json",
  };
  for (const [accept, type] of Object.entries(types)) {
    assert.equal(
      (await post(LOG_LIKELIHOOD, encode(BODY), { ...BINARY, accept })).headers.get("content-type"),
      type,
    );
  }
});

Deno.test("a long JSON reply is streamed whole", async () => {
  const reply = await probabilities({
    utilities: Array(40000).fill([0, 1]),
    covariance: identity(2),
  });
  assert.deepEqual(reply.probabilities, Array(40000).fill(reply.probabilities[0]));
});

Deno.test("health gives the limits, and models the shipped card", async () => {
  const health = await get("/health"), { models } = await get("/v1/models");
  assert.deepEqual([health.status, health.limits.bodyBytes], ["ok", 2 ** 28]);
  const card = models.find(({ name }) => name === "probit-emulator");
  assert.match(card.training.command, /^probity choice train/);
  assert.ok(card.heldOut.every(({ error, baseError }) => error < baseError));
});

Deno.test("a fit and a prediction fit the OpenAPI document", async () => {
  const { paths } = await get("/openapi.json"), data = simulateLong(60);
  const fitted = await fit(data, {
    ...LONG,
    formula: "choice ~ cost | region",
    method: "ep",
    cluster: "id",
  });
  const asked = {
    model: fitted.model,
    effects: true,
    price: "cost",
    probabilities: true,
    scenarios: [{ remove: ["bus"] }],
  };
  const schema = ({ content }) => z.fromJSONSchema(content["application/json"].schema);
  schema(paths[PREDICT].post.requestBody).parse({ data, ...asked });
  for (const [path, reply] of [[FIT, fitted], [PREDICT, await predict(data, asked)]]) {
    const described = paths[path].post.responses[200];
    schema(described).parse(reply);
    assert.deepEqual(
      Object.keys(reply).sort(),
      Object.keys(described.content["application/json"].schema.properties).sort(),
    );
  }
});

Deno.test("real requests and replies fit the OpenAPI document, and wrong ones do not", async () => {
  const { paths, components } = await get("/openapi.json");
  const schema = ({ content }) => z.fromJSONSchema(Object.values(content)[0].schema);
  const body = {
    ...BODY,
    available: BODY.chosen.map((j) => BODY.utilities[0].map((_, k) => k === j || k > 1)),
    gradient: true,
    errorDetail: true,
  };
  for (const path of [PROBABILITIES, LOG_LIKELIHOOD]) {
    const { requestBody, responses } = paths[path].post,
      reply = await (await post(path, body)).json();
    schema(requestBody).parse(body);
    schema(responses[200]).parse(reply);
    assert.deepEqual(
      Object.keys(reply).sort(),
      Object.keys(responses[200].content["application/json"].schema.properties).sort(),
    );
    assert.match(responses[422].content["application/problem+json"].schema.$ref, /Problem$/);
    z.fromJSONSchema(components.schemas.Problem).parse(await (await post(path, {})).json());
    for (const change of [{ utilities: undefined }, { utilities: [1, 2] }, { method: "best" }]) {
      assert.ok(
        !schema(requestBody).safeParse({ ...body, ...change }).success,
        JSON.stringify(change),
      );
    }
  }
  for (const path of ["/health", "/v1/models"]) {
    schema(paths[path].get.responses[200]).parse(await get(path));
  }
});
