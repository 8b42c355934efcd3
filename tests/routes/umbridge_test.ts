import assert from "node:assert/strict";
import { z } from "zod";
import { createApp } from "../../routes/app.ts";
import { app, logLikelihood, post, services } from "../support/app.ts";
import { assertClose, dot, range } from "../support/numbers.ts";

const design = [[[0, 1], [1, 0.5], [0, -2]], [[0, 0.3], [1, 2], [0, 1]], [[0, 1], [1, -1], [0, 0]]];
const observed = {
  chosen: [3, 1, 2],
  indexBase: 1,
  weights: [1, 2, 0.5],
  available: [[1, 1, 1], [1, 1, 1], [1, 1, 0]],
};
const utilities = design.map((row) => row.map((x) => dot(x, [0.25, -0.5])));
const covariance = [[0, 0, 0], [0, 4, 1], [0, 1, 2.5]];

const COEFFICIENTS = {
  name: "probit-coefficients",
  config: { ...observed, design },
  input: [[0.25, -0.5, 2, 0.5, 1.5]],
};
const UTILITIES = {
  name: "probit-utilities",
  config: { ...observed, alternatives: 3 },
  input: [[...utilities.flat(), 0, 0, 4, 0, 1, 2.5]],
};
const WRT = { outWrt: 0, inWrt: 0, sens: [-2] };

const ask = async (path, body) => (await post(path, body)).json();
const withConfig = (body, change) => ({ ...body, config: { ...body.config, ...change } });

async function assertError(pending, type, pattern) {
  const response = await pending, { error } = await response.json();
  assert.deepEqual([response.status, error?.type], [400, type], error?.message);
  assert.match(error.message, pattern);
}

for (const body of [COEFFICIENTS, UTILITIES]) {
  Deno.test(`${body.name} gives the route's log-likelihood, and as much trust`, async () => {
    const options = { method: "ep", seed: 1, errorDetail: true },
      detailed = withConfig(body, options);
    const route = await logLikelihood({ utilities, covariance, ...observed, ...options });
    assert.deepEqual(await ask("/Evaluate", detailed), {
      output: [[route.logLikelihood], route.errorEstimates],
      method: "ep",
      errorEstimate: route.errorEstimate,
      warnings: route.warnings,
    });
    assert.deepEqual(await ask("/InputSizes", body), { inputSizes: [body.input[0].length] });
    assert.deepEqual(await ask("/OutputSizes", body), { outputSizes: [1] });
    assert.deepEqual(await ask("/OutputSizes", detailed), { outputSizes: [1, 3] });
  });

  Deno.test(`the gradient of ${body.name} is that of its value, times sens`, async () => {
    const [point] = body.input, step = 1e-5;
    const at = async (i, move) =>
      (await ask("/Evaluate", { ...body, input: [point.with(i, point[i] + move)] })).output[0][0];
    const slopes = await Promise.all(
      range(point.length).map(async (i) => (await at(i, step) - await at(i, -step)) / (2 * step)),
    );
    assertClose(
      (await ask("/Gradient", { ...body, ...WRT })).output,
      slopes.map((slope) => -2 * slope),
      1e-6,
    );
  });
}

Deno.test("UM-Bridge refusals have the protocol's types", async () => {
  for (const path of ["/ModelInfo", "/InputSizes", "/OutputSizes", "/Evaluate", "/Gradient"]) {
    await assertError(
      post(path, { ...UTILITIES, ...WRT, name: "forward" }),
      "ModelNotFound",
      /"forward".*probit-utilities/,
    );
  }
  for (const path of ["/ApplyJacobian", "/ApplyHessian"]) {
    await assertError(post(path, UTILITIES), "UnsupportedFeature", /Use Gradient/);
  }
  const body = { ...COEFFICIENTS, ...WRT }, deep = "[".repeat(1e5) + "]".repeat(1e5);
  for (
    const [sent, pattern] of [
      ["{", /not valid JSON/],
      [{ ...body, config: null }, /`chosen` is missing/],
      [{ ...body, input: [[1, 2]] }, /one vector of 5: 2 coefficients.*2 x 2 Cholesky/],
      [{ ...body, input: body.input[0] }, /is a list of 5, but must be a list of one vector/],
      [{ ...body, input: [[0, null, 1, 0, 1]] }, /input\[0\]\[1\] is null/],
      [{ ...body, input: [[0, 0, 1, 1, 0]] }, /covariance/],
      [{ ...body, inWrt: 1 }, /`inWrt` is 1, but must be 0/],
      [{ ...body, outWrt: 1 }, /`outWrt`/],
      [{ ...body, sens: [1, 1] }, /`sens` is a list of 2/],
      [{ ...body, sens: [1.7e308] }, /overflows/],
      [withConfig(body, { design: design.slice(1) }), /2 x 3 x 2, but must be 3 x K x P/],
      [withConfig(body, { design: design.with(1, [[0]]) }), /design\[1\] has 1 entries/],
      [withConfig(body, { indexBase: 0 }), /chosen\[0\] is 3.*indexBase/],
      [withConfig(body, { metod: "ep" }), /no field "metod"/],
      [withConfig(body, { method: "ghk", draws: 1e9 }), /over the limit/],
      [withConfig({ ...UTILITIES, ...WRT }, { alternatives: 101 }), /at most 100/],
      [JSON.stringify(withConfig(body, { chosen: "here" })).replace('"here"', deep), /nested/],
    ]
  ) await assertError(post("/Gradient", sent), "InvalidInput", pattern);
});

Deno.test("a UM-Bridge body is held to the host's limit", () => {
  const small = createApp({ ...services, bodyBytes: 100 });
  return assertError(post("/Evaluate", UTILITIES, {}, small), "InvalidInput", /limit of 100 bytes/);
});

Deno.test("UM-Bridge requests, replies and refusals fit the OpenAPI document", async () => {
  const { paths } = await (await app.request("/openapi.json")).json(),
    body = { ...UTILITIES, ...WRT };
  const schema = ({ content }) => z.fromJSONSchema(content["application/json"].schema);
  schema(paths["/Info"].get.responses[200]).parse(await (await app.request("/Info")).json());
  for (const path of ["/ModelInfo", "/InputSizes", "/OutputSizes", "/Evaluate", "/Gradient"]) {
    const { requestBody, responses } = paths[path].post;
    schema(requestBody).parse(body);
    schema(responses[200]).parse(await ask(path, body));
    schema(responses[400]).parse(await ask(path, {}));
  }
});
