import assert from "node:assert/strict";
import { z } from "zod";
import { Random } from "../../src/numeric/random.ts";
import { assertRefused } from "../support/app.ts";
import { clientOf } from "../support/jobs.ts";
import { assertClose } from "../support/numbers.ts";
import { cacheIn, probity, startServer, temporaryFolder } from "../support/processes.ts";
import { zip } from "../support/zip.ts";
import { album, bytes, csv, fit, normalRows, PAIRS, pairs, SCORE, zoo } from "./scorers.ts";

const TINY = { width: 4, depth: 1, steps: 10, baseline: false };
const { rows, header, inputs } = pairs(40), data = csv([header, ...rows]);
/** Each comma could mark decimals or thousands. */
const DOUBTFUL = [header, ...rows.map((row) => row.map((x) => (1 + Math.abs(x)).toFixed(3)))]
  .map((row) => row.join(";").replaceAll(".", ",")).join("\n");

/** An odd function of two numbers on a line, and then the same with an even term. */
function lines(even) {
  const random = new Random(1);
  return normalRows(150, 2, random).map((
    [a, b],
  ) => [a, b, Math.tanh(a) + b + even * a * a + random.normal() / 20]);
}

Deno.test("scorers are fitted, and symmetries found, as jobs", async (t) => {
  using folder = temporaryFolder();
  await using server = await startServer("--data", folder.path);
  const client = clientOf(server), { paths } = await client.get("/openapi.json");
  const reply = z.fromJSONSchema(
    paths[SCORE].post.responses[200].content["application/json"].schema,
  );
  const upload = async (content) =>
    (await (await client.send("/v1/files", bytes(content))).json()).id;
  const scoreFiles = async (model, files) => {
    const body = new FormData();
    body.set("model", model);
    for (const [name, content] of files) body.append("files", new Blob([content]), name);
    return reply.parse(await (await fetch(server.url + SCORE, { method: "POST", body })).json());
  };

  await t.step(
    "a table's scorer is served by its name, and is the one that is fitted here",
    async () => {
      const job = await client.finish({
        kind: "fit-scorer",
        ...PAIRS,
        ...TINY,
        data,
        test: rows,
        name: "pairs",
      });
      const here = await (await fit(PAIRS, { data }, { test: data })).score({ inputs });
      assert.deepEqual(reply.parse(await client.ask(SCORE, { model: job.model, inputs })), {
        ...here,
        model: "pairs",
      });
      assert.deepEqual((await scoreFiles("pairs", [["pairs.csv", data]])).outputs, here.outputs);
      await assertRefused(
        client.send("/v1/jobs", { kind: "fit-scorer", ...PAIRS, input: "T1", data }),
        422,
        /has 7 columns, but needs 4/,
      );
    },
  );

  await t.step("a job takes a file's options", async () => {
    const order = { kind: "fit-scorer", ...PAIRS, ...TINY, data: DOUBTFUL };
    await assertRefused(client.send("/v1/jobs", order), 422, /decimal/);
    assert.ok((await client.finish({ ...order, file: { decimal: "," } })).model);
  });

  await t.step("images come as an archive, and checkpoints as named files", async () => {
    const images = album(20), nets = Object.entries(zoo(24, [[3, 2], [2, 3]])), files = {};
    const classifier = await client.finish({
      kind: "fit-scorer",
      ...TINY,
      hues: 1,
      data: { file: await upload(zip(images)) },
    });
    const { names, columns } = await scoreFiles(
      classifier.model,
      Object.entries(images).slice(0, 2),
    );
    assert.deepEqual([names, columns], [["light/0.png", "dark/1.png"], ["dark", "light"]]);
    for (const [name, content] of nets) files[name] = await upload(content);
    const ranker = await client.finish({ kind: "fit-scorer", ...TINY, data: { files } });
    assert.deepEqual((await scoreFiles(ranker.model, nets.slice(0, 3))).ranking.toSorted(), [
      0,
      1,
      2,
    ]);
  });

  await t.step("discovery tells an odd function from one that is not", async () => {
    const order = {
      kind: "discover-symmetry",
      groups: ["O(1)"],
      input: "2T1",
      output: "T1",
      width: 3,
    };
    for (const [even, verdict] of [[0, "holds"], [1, "broken"]]) {
      assert.equal(
        (await client.finish({ ...order, data: lines(even) })).result.candidates[0].verdict,
        verdict,
      );
    }
    await assertRefused(
      client.send("/v1/jobs", { ...order, data }),
      422,
      /has 7 columns, but needs 3/,
    );
  });
});

Deno.test("the command line makes examples, fits them, scores and discovers", async () => {
  using folder = temporaryFolder();
  const run = async (line, code = 0) => {
    const result = await probity(["symmetry", ...line.replaceAll('"', "").split(" ")], {
      cwd: folder.path,
      env: cacheIn(folder),
    });
    assert.equal(result.code, code, result.stderr);
    return result;
  };
  const read = (path) => Deno.readTextFileSync(`${folder.path}/${path}`);
  const [, advice] = /probity symmetry (.*)/.exec((await run("examples o5 --count 40")).stdout);
  assert.match(
    (await run(`${advice} --width 4 --depth 1 --steps 10 --out own`)).stdout,
    /grepsnet for O\(5\)[^]*On 5000 held out +grepsnet.*plain MLP/,
  );
  assert.match(
    (await run("score o5/test.csv --model own --out scores.csv")).stdout,
    /Saved in scores.csv[^]*Relative equivariance error/,
  );
  const column = (path) => {
    const [names, ...table] = read(path).trim().split("\n").map((line) => line.split(","));
    return table.map((row) => +row[names.indexOf("y")]);
  };
  const due = column("o5/test.csv"),
    error = column("scores.csv").reduce((sum, y, i) => sum + (y - due[i]) ** 2 / 5000, 0);
  assertClose(
    error,
    JSON.parse(read("own/card.json")).heldOut.metrics.meanSquaredError.value,
    1e-9,
  );

  Deno.writeTextFileSync(`${folder.path}/lines.csv`, csv(lines(1)));
  assert.match((await run("score lines.csv --model own", 2)).stderr, /needs 10 columns.*have 3/);
  assert.match(
    (await run("discover lines.csv --group O(1) --input 2T1 --output T1 --width 3")).stdout,
    /O\(1\) +broken/,
  );

  Deno.writeTextFileSync(`${folder.path}/commas.csv`, DOUBTFUL);
  const table = "commas.csv --group O(3) --input 2T1 --output T0 --decimal ,";
  await run(`fit ${table} --width 4 --depth 1 --steps 10 --out commas`);
  await run(`discover ${table} --layers 1`);
  assert.match((await run("score commas.csv --model commas", 2)).stderr, /Set --decimal/);
  await run("score commas.csv --model commas --decimal ,");
  assert.match(
    (await run(`fit ${table} --input-columns 1,2,3,4,5,7 --output-columns y`, 2)).stderr,
    /column "y" is in both --input-columns and --output-columns/,
  );
});
