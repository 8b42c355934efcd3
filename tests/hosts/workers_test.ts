import assert from "node:assert/strict";
import { Miniflare } from "miniflare";
import { app, assertRefused, LOG_LIKELIHOOD, post, PROBABILITIES } from "../support/app.ts";
import { BINARY, encode } from "../support/binary.ts";
import { randomBody } from "../support/problems.ts";
import { ROOT, run } from "../support/processes.ts";
import { zip } from "../support/zip.ts";
import { SCORE, served, storedScorers } from "../symmetry/scorers.ts";

const ENTRY = "src/hosts/workers/entry.js";

async function bundled(path) {
  const flags = ["--platform=browser", "--external=*.wasm", "--external=*.safetensors"];
  const { code, stdout, stderr } = await run(Deno.execPath(), ["bundle", ...flags, path], {
    cwd: ROOT,
  });
  assert.equal(code, 0, stderr);
  return { type: "ESModule", path: ROOT + path, contents: stdout };
}

/** The first module is the entry. */
function startWorker(...modules) {
  return new Miniflare({
    cf: false,
    host: "127.0.0.1",
    compatibilityDate: "2026-07-01",
    modulesRoot: ROOT,
    modules: [
      ...modules,
      ...["choice", "energy", "flow", "layers", "molecule"].map((name) => ({
        type: "CompiledWasm",
        path: `${ROOT}kernels/wasm/${name}.wasm`,
      })),
      ...[...Deno.readDirSync(`${ROOT}models`)].map(({ name }) => ({
        type: "Data",
        path: `${ROOT}models/${name}/model.safetensors`,
      })),
    ],
  });
}

Deno.test("the Workers runtime gives the answers that Deno gives", {
  sanitizeResources: false,
  sanitizeOps: false,
}, async () => {
  const worker = startWorker(await bundled(ENTRY));
  try {
    const url = await worker.ready,
      edge = { request: (path, init) => fetch(new URL(path, url), init) };
    const variants = [
      ...["exact", "ep", "ghk", "emulator"].map((method) => ({ method })),
      { errors: { family: "t", df: 4 } },
      { errors: { family: "gumbel" } },
    ];
    for (const options of variants) {
      const body = {
        ...randomBody(5, options.method === "exact" ? 4 : 10, 1),
        ...options,
        gradient: true,
      };
      for (const path of [PROBABILITIES, LOG_LIKELIHOOD]) {
        const [there, here] = [
          await (await post(path, body, {}, edge)).json(),
          await (await post(path, body)).json(),
        ];
        assert.deepEqual(there, here);
      }
    }
    const large = encode(randomBody(5000, 10, 2));
    assert.deepEqual(
      await (await post(LOG_LIKELIHOOD, large, BINARY, edge)).bytes(),
      await (await post(LOG_LIKELIHOOD, large, BINARY)).bytes(),
    );
    const sampling = [
      ["/v1/samples", { model: "dw4-falcon", count: 3000, seed: 1 }],
      ["/v1/samples", {
        model: "gmm40-osds",
        count: 500,
        steps: 1,
        seed: 2,
        folds: "invert",
        format: "csv",
      }],
      ["/v1/samples", { model: "funnel10-osds", count: 100, seed: 3, refine: true, format: "svg" }],
      ["/v1/energies", { target: "gmm25", points: [[1, 2]] }],
      ["/v1/evaluate/weights", { logWeights: [0, 1, null] }],
    ];
    for (const [path, body] of sampling) {
      const [there, here] = [await post(path, body, {}, edge), await post(path, body)];
      assert.equal(there.status, 200);
      assert.equal(await there.text(), await here.text());
    }
    const [there, here] = await Promise.all(
      [edge, app].map(async (host) => (await (await host.request("/v1/models")).json()).models),
    );
    assert.deepEqual(there, here.filter(({ kind }) => kind !== "language-model"));
    await assertRefused(edge.request("/v1/jobs"), 501, /no disk or threads/);
    for (const path of ["/openapi.json", "/nowhere"]) {
      assert.deepEqual(
        await (await edge.request(path)).json(),
        await (await app.request(path)).json(),
      );
    }
    const refusal = await post(
      PROBABILITIES,
      { ...randomBody(3, 100, 3), gradient: true },
      {},
      edge,
    );
    assert.match((await refusal.json()).detail, /limit of 2,097,152/);
  } finally {
    await worker.dispose();
  }
});

Deno.test("the Workers runtime scores rows, checkpoints and images as Deno does", {
  sanitizeResources: false,
  sanitizeOps: false,
}, async () => {
  const stored = storedScorers(),
    contents = [
      'import { workersApp } from "./src/hosts/workers/app.ts";',
      'import layers from "./kernels/wasm/layers.wasm";',
      ...["choice", "energy", "flow", "molecule"].map((name) =>
        `import ${name} from "./kernels/wasm/${name}.wasm";`
      ),
      ...stored.map(({ path }, k) => `import weights${k} from "./${path.slice(ROOT.length)}";`),
      `export default workersApp({ choice, energy, flow, layers, molecule }, [${
        stored.map(({ name, card }, k) => `["${name}", ${JSON.stringify(card)}, weights${k}]`)
      }]);`,
    ].join("\n");
  const worker = startWorker(
    { type: "ESModule", path: `${ROOT}scorers.js`, contents },
    await bundled("src/hosts/workers/app.ts"),
    ...stored.map(({ path }) => ({ type: "Data", path })),
  );
  try {
    const url = await worker.ready,
      edge = { request: (path, init) => fetch(new URL(path, url), init) };
    for (const own of stored) {
      // An archive is inflated by the runtime.
      const { files } = own.request,
        packed = files &&
          zip(
            Object.fromEntries(
              Object.entries(files).map((
                [name, text],
              ) => [
                `${name}.${own.card.classes ? "png" : "safetensors"}`,
                Uint8Array.fromBase64(text),
              ]),
            ),
          );
      for (const request of [own.request, ...packed ? [{ files: packed.toBase64() }] : []]) {
        const there =
            await (await post(SCORE, { ...request, model: own.name, embed: true }, {}, edge))
              .json(),
          here = await (await post(
            SCORE,
            { ...request, model: "own", embed: true },
            {},
            served(own).app,
          )).json();
        assert.deepEqual(there, { ...here, model: own.name });
      }
    }
  } finally {
    await worker.dispose();
  }
});
