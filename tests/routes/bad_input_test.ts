import assert from "node:assert/strict";
import fc from "fast-check";
import { createApp } from "../../routes/app.ts";
import {
  app,
  assertRefused,
  LOG_LIKELIHOOD,
  logLikelihood,
  post,
  PROBABILITIES,
  services,
} from "../support/app.ts";
import { BINARY, encode } from "../support/binary.ts";
import { identity, range } from "../support/numbers.ts";
import { randomBody } from "../support/problems.ts";

const GOOD = { utilities: [[0, 1, 2], [2, 1, 0]], covariance: identity(3), chosen: [0, 1] };
const LOPSIDED = [[1, 0.5, 0], [0.2, 1, 0], [0, 0, 1]];

const WRONG_FIELDS = {
  "ragged utilities": [{ utilities: [[0, 1, 2], [2, 1]] }, /utilities\[1\] has 2 entries/],
  "a number for a row": [{ utilities: [[0, 1, 2], 5] }, /utilities\[1\] is 5/],
  "a null utility": [{ utilities: [[0, 1, 2], [2, null, 0]] }, /utilities\[1\]\[1\] is null/],
  "a number as text": [{ utilities: [[0, "1", 2], [2, 1, 0]] }, /utilities\[0\]\[1\] is "1"/],
  "a boolean utility": [{ utilities: [[0, true, 2], [2, 1, 0]] }, /utilities\[0\]\[1\] is true/],
  "a utility past the limit": [
    { utilities: [[0, 1, 2], [2, 1, -1e300]] },
    /utilities\[1\]\[2\].*limit.*`available`/,
  ],
  "flat utilities": [{ utilities: [0, 1, 2] }, /`utilities` is a list of 3.*\[\[/],
  "no rows": [{ utilities: [] }, /no rows/],
  "one alternative": [{ utilities: [[0], [1]] }, /at least 2/],
  "utilities as an object": [
    { utilities: { a: [1] } },
    /`utilities` is an object, but must be an array/,
  ],
  "deep nesting": [{ utilities: [[[[[[0]]]]]] }, /`utilities` is nested/],
  "a missing covariance": [{ covariance: undefined }, /`covariance` is missing/],
  "a null covariance": [{ covariance: null }, /`covariance` is missing or null/],
  "a differenced covariance": [{ covariance: identity(2) }, /2 x 2.*3 x 3 or 2 x 3 x 3.*zeros/],
  "a ragged covariance": [
    { covariance: [identity(3), [[1, 0, 0], [0, 1], [0, 0, 1]]] },
    /covariance\[1\]\[1\] has 2/,
  ],
  "an asymmetric covariance": [
    { covariance: LOPSIDED },
    /covariance\[0\]\[1\] is 0.5.*covariance\[1\]\[0\] is 0.2/,
  ],
  "one row's asymmetric covariance": [
    { covariance: [identity(3), LOPSIDED] },
    /covariance\[1\]\[0\]\[1\]/,
  ],
  "a negative variance": [
    { covariance: [identity(3), [[-3, 0, 0], [0, 1, 0], [0, 0, 1]]] },
    /covariance\[1\] is not positive.*-2/,
  ],
  "a zero covariance": [{ covariance: range(3).map(() => [0, 0, 0]) }, /alternatives 0 and 1/],
  "too few choices": [{ chosen: [0] }, /`chosen` is a list of 1.*list of 2/],
  "a fractional choice": [{ chosen: [0, 1.5] }, /chosen\[1\] is 1.5/],
  "a choice of 0 counted from 1": [{ indexBase: 1 }, /chosen\[0\] is 0.*indexBase/],
  "a negative weight": [{ weights: [1, -1] }, /weights\[1\] is -1/],
  "a flag of 2": [{ available: [[1, 1, 1], [1, 1, 2]] }, /available\[1\]\[2\] is 2/],
  "a row with nothing available": [{ available: [[1, 1, 1], [0, 0, 0]] }, /Row 1.*no available/],
  "availability of the wrong shape": [{ available: [true, true, true] }, /`available`.*2 x 3/],
  "an unknown method": [{ method: "EP" }, /`method` is "EP".*"ep"/],
  "a boxed method": [{ method: ["ep"] }, /auto_unbox/],
  "exact with five alternatives": [{ ...randomBody(1, 5, 1), method: "exact" }, /at most 4/],
  "zero draws": [{ method: "ghk", draws: 0 }, /`draws` is 0.*at least 1/],
  "a misspelled field": [{ weight: [1, 1] }, /no field "weight".*weights/],
  "an unknown error family": [{ errors: { family: "cauchy" } }, /`errors.family`.*"normal"/],
  "a path for a model": [
    { method: "emulator", model: "../models/probit-emulator" },
    /emulators here are: probit-emulator/,
  ],
};

for (const [name, [changes, pattern]] of Object.entries(WRONG_FIELDS)) {
  Deno.test(`the reply to ${name} names the place`, () =>
    assertRefused(post(LOG_LIKELIHOOD, { ...GOOD, ...changes }), 422, pattern));
}

Deno.test("a body that cannot be parsed is a 400", async () => {
  await assertRefused(post(PROBABILITIES, ""), 400, /empty/);
  await assertRefused(
    post(PROBABILITIES, '{"utilities": [[0, 1]'),
    400,
    /not valid JSON.*position 21/,
  );
  await assertRefused(post(PROBABILITIES, "[1]"), 400, /JSON object/);
  await assertRefused(post(PROBABILITIES, GOOD, BINARY), 400, /safetensors/);
  await assertRefused(
    post(PROBABILITIES, GOOD, { "content-encoding": "gzip" }),
    400,
    /valid gzip/,
  );
});

Deno.test("NaN and infinities are named, however they arrive", async () => {
  const text = (token) => JSON.stringify(GOOD).replace("[2,1,0]", `[2, ${token}, 0]`);
  for (const token of ["NaN", "-Infinity", "1e999"]) {
    await assertRefused(post(LOG_LIKELIHOOD, text(token)), 422, /utilities\[1\]\[1\]/);
  }
  const covariance = identity(3).with(2, [0, 0, NaN]);
  await assertRefused(
    post(LOG_LIKELIHOOD, encode({ ...GOOD, covariance }), BINARY),
    422,
    /covariance\[2\]\[2\] is NaN/,
  );
});

Deno.test("a fault in a late chunk is named by its row in the whole request", async () => {
  const body = randomBody(3000, 10, 1, { perRow: true });
  body.covariance[2500] = range(10).map(() => Array(10).fill(1));
  await assertRefused(post(LOG_LIKELIHOOD, body), 422, /covariance\[2500\]/);
});

Deno.test("each limit is refused by name", async () => {
  const wide = randomBody(40, 100, 1);
  await assertRefused(
    post(PROBABILITIES, randomBody(1, 101, 1)),
    422,
    /101 alternatives.*limit of 100/,
  );
  await assertRefused(
    post(PROBABILITIES, { ...wide, gradient: true }),
    422,
    /numbers in the reply.*limit of 33,554,432/,
  );
  await assertRefused(
    post(PROBABILITIES, { ...wide, method: "ghk", draws: 50000 }),
    422,
    /work.*limit/,
  );
  await assertRefused(
    post(PROBABILITIES, { ...GOOD, method: "ghk", draws: 1e15 }),
    422,
    /`draws`.*limit/,
  );
  const small = createApp({ ...services, bodyBytes: 50 });
  await assertRefused(post(PROBABILITIES, GOOD, {}, small), 413, /limit of 50 bytes/);
  await assertRefused(post(PROBABILITIES, GOOD, { "content-length": "9999999999" }), 413, /limit/);
});

Deno.test("unknown routes and wrong methods get problems too", async () => {
  await assertRefused(app.request("/v1/nothing"), 404, /\/v1\/choice\/probabilities/);
  await assertRefused(app.request(PROBABILITIES), 405, /takes POST/);
  assert.equal((await post("/health", {})).headers.get("allow"), "GET");
});

Deno.test("what R and Python send by habit is accepted", async () => {
  const body = { utilities: [[0, 1, 2]], covariance: identity(3), chosen: [2] };
  const habits = {
    chosen: 2,
    weights: 1,
    available: null,
    method: null,
    errors: { family: "normal" },
  };
  assert.deepEqual(await logLikelihood({ ...body, ...habits }), await logLikelihood(body));
  await logLikelihood({ ...body, covariance: [[1, 0.1, 0], [Math.fround(0.1), 1, 0], [0, 0, 1]] });
});

Deno.test("any value in any field gets a 200 or a 4xx", async () => {
  const names = [
    ...Object.keys(GOOD),
    "available",
    "weights",
    "method",
    "draws",
    "seed",
    "errors",
    "model",
    "indexBase",
    "gradient",
    "__proto__",
  ];
  const value = fc.oneof(
    fc.jsonValue(),
    fc.array(fc.array(fc.double(), { minLength: 3, maxLength: 3 }), { minLength: 2, maxLength: 3 }),
  );
  const property = fc.asyncProperty(fc.constantFrom(...names), value, async (name, replacement) => {
    const response = await post(LOG_LIKELIHOOD, { ...GOOD, [name]: replacement }),
      text = await response.text();
    assert.ok(response.status === 200 ? !text.includes("null") : response.status === 422, text);
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});
