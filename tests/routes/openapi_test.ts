import assert from "node:assert/strict";
import { breakingChanges } from "../../tools/breaking_changes.ts";
import { app } from "../support/app.ts";
import { ROOT, run, startServer, temporaryFolder, works } from "../support/processes.ts";

const committed = () => JSON.parse(Deno.readTextFileSync(`${ROOT}docs/openapi.json`));

Deno.test("the API breaks no client of the committed document, and `deno task openapi` has recorded its additions", async () => {
  const current = await (await app.request("/openapi.json")).json();
  assert.deepEqual(breakingChanges(committed(), current), []);
  assert.deepEqual(current, committed());
});

Deno.test("each kind of break is found, and no addition is taken for one", () => {
  const after = (change) => {
    const document = committed(),
      { post } = document.paths["/v1/samples"],
      json = ({ content }) => content["application/json"].schema;
    const jobs = json(document.paths["/v1/jobs"].post.requestBody).anyOf;
    change({ document, jobs, body: json(post.requestBody), reply: json(post.responses[200]) });
    return breakingChanges(committed(), document).join();
  };
  for (
    const [change, pattern] of [
      [({ document }) => delete document.paths["/v1/jobs/{id}"].delete, /delete is gone/],
      [
        ({ document }) => delete document.components.schemas.Problem.properties.code,
        /Problem.code is gone/,
      ],
      [({ body }) => delete body.properties.seed, /seed is gone/],
      [({ body }) => body.required.push("count"), /now needs count/],
      [({ body }) => body.properties.steps.maximum = 8, /tighter maximum/],
      [({ body }) => body.properties.format.enum.pop(), /no longer takes svg/],
      [({ body }) => body.properties.refine.anyOf.shift(), /refine was boolean/],
      [({ jobs }) => delete jobs[0].properties.strength, /strength is gone/],
      [({ reply }) => reply.properties.diagnostics.required.shift(), /diagnostics may lack/],
      [
        ({ reply }) => reply.properties.samples.items.items.type = ["number", "null"],
        /samples\[\]\[\] was number/,
      ],
    ]
  ) assert.match(after(change), pattern);
  const additions = ({ body, reply, jobs }) => {
    body.properties.more = reply.properties.more = { type: "string" };
    body.properties.steps.maximum++, body.properties.format.enum.push("pdf"), body.required.pop();
    jobs.unshift({ type: "object" });
  };
  assert.equal(after(additions), "");
});

Deno.test("schemathesis finds no server error, and no reply outside the document", {
  ignore: !await works("schemathesis", "--version"),
}, async () => {
  using folder = temporaryFolder();
  await using server = await startServer(
    "--kinds",
    "none",
    "--max-work",
    "1",
    "--max-body",
    "1",
    "--threads",
    "1",
  );
  const checks = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
  ];
  const examples = Deno.env.get("SCHEMATHESIS_EXAMPLES"),
    effort = examples
      ? ["--max-examples", examples]
      : ["--max-examples", "8", "--phases", "examples,fuzzing"];
  const { code, stdout, stderr } = await run("schemathesis", [
    ...[
      "run",
      `${server.url}/openapi.json`,
      "--checks",
      checks.join(),
      "--seed",
      "1",
      "--suppress-health-check",
      "all",
    ],
    // A job that no worker takes has a stream with no end.
    ...["--exclude-operation-id", "jobEvents", ...effort],
  ], { cwd: folder.path });
  assert.equal(code, 0, stdout + stderr);
  assert.deepEqual(server.entries().filter(({ level }) => level === "error"), []);
});
