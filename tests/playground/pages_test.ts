import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { contours } from "../../playground/contours.js";
import { guessFormula } from "../../playground/guess_formula.js";
import { app } from "../support/app.ts";
import { assertClose } from "../support/numbers.ts";
import { ROOT } from "../support/processes.ts";

Deno.test("each of the playground's files is served as it is, under a strict policy", async () => {
  const pages = { "index.html": "/", "reference.html": "/docs" };
  const types = { html: "text/html", css: "text/css", js: "text/javascript", svg: "image/svg+xml" };
  const names = readdirSync(`${ROOT}playground`, { recursive: true })
    .filter((name) => name.split(".")[1] in types);
  assert.ok(names.includes("panels/fit.js"));
  for (const name of names) {
    const response = await app.request(pages[name] ?? `/playground/${name}`),
      { headers } = response;
    assert.equal(await response.text(), Deno.readTextFileSync(`${ROOT}playground/${name}`));
    assert.equal(headers.get("content-type").split(";")[0], types[name.split(".")[1]]);
    assert.match(headers.get("content-security-policy"), /^default-src 'self';.*ancestors 'none'/);
    assert.equal(headers.get("x-content-type-options"), "nosniff");
  }
  assert.equal((await app.request("/playground/audit_examples.ts")).status, 404);
});

Deno.test("contours enclose the right areas, around a hole and against the grid's edge", () => {
  const side = 61,
    grid = (f) => Array.from({ length: side ** 2 }, (_, i) => f(i % side, Math.floor(i / side)));
  const area = (ring) =>
    Math.abs(
      ring.reduce((sum, [x, y], i) => sum + x * ring.at(i - 1)[1] - y * ring.at(i - 1)[0], 0),
    ) / 2;
  const annulus = contours(grid((x, y) => Math.abs(Math.hypot(x - 30, y - 30) - 20)), side, 5);
  assertClose(annulus.map((ring) => Math.sqrt(area(ring) / Math.PI)), [25, 15], 0.01);
  const strip = contours(grid((x) => x < 50 ? x : null), side, 10.5);
  assertClose(strip.map(area), [10.5 * 60], 1e-9);
});

Deno.test("a formula is guessed for wide and long tables, and for nothing else", () => {
  const guess = (...lines) => guessFormula(lines.join("\r\n")).guess;
  assert.deepEqual(
    guess("id;took;unit price_a;unit price_b;av_a;av_b", "1;a;1,5;2;1;1", "2;b;3;1;1;1"),
    { formula: "took ~ `unit price`", case: "", alternative: "" },
  );
  assert.deepEqual(
    guess(
      '"","individual","mode","choice","wait","income"',
      '"1",1,"air, direct","no",69,35',
      '"2",1,"train","yes",34,35',
      '"3",2,"air, direct","yes",64,30',
    ),
    { formula: "choice ~ wait", case: "individual", alternative: "mode" },
  );
  for (const lines of [[], ["a,b"], ["a,b", "1,2", "3,4"]]) {
    assert.equal(guess(...lines), undefined);
  }
});
