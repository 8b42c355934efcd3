/** Builds the Workers bundle and its Wrangler configuration: `deno task edge [--out DIR] [--models DIR] [--only A,B]`. */
import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { gzipSync } from "node:zlib";
import { EMULATORS } from "../src/choice/emulator/model.ts";
import { modelFolders } from "../src/hosts/model_folders.ts";
import { packagePath, samplingModules } from "../src/hosts/package_files.ts";
import { remove } from "../src/jobs/disk.ts";
import { ADAPTER_KIND, LANGUAGE_MODEL_KIND } from "../src/model_store.ts";
import { deno } from "./deno.ts";

const CONFIGURATION = {
  name: "probity",
  main: "entry.js",
  compatibility_date: "2026-07-01",
  compatibility_flags: ["enable_request_signal"],
  no_bundle: true,
  find_additional_modules: true,
  rules: [
    { type: "ESModule", globs: ["**/*.js"] },
    { type: "CompiledWasm", globs: ["**/*.wasm"] },
    { type: "Data", globs: ["**/*.safetensors"] },
  ],
};

function readFlags() {
  try {
    return parseArgs({
      options: {
        out: { type: "string" },
        models: { type: "string", multiple: true },
        only: { type: "string" },
      },
    }).values;
  } catch (error) {
    console.error(
      `${(error as Error).message}\nThe flags are --only A,B, --models DIR and --out DIR.`,
    );
    Deno.exit(2);
  }
}

const values = readFlags();
const here = (path: string) => resolve(Deno.env.get("INIT_CWD") ?? "", path);
const out = values.out ? here(values.out) : packagePath("dist/worker"),
  parts = join(out, "modules");
const store = modelFolders(values.models?.map(here)),
  cards = await store.cards(),
  only = values.only?.split(",");
const unknown = only?.find((name) => !cards.has(name));
if (unknown !== undefined) {
  console.error(`There is no model "${unknown}". There are ${[...cards.keys()].join(", ")}.`);
  Deno.exit(2);
}
const needed = Object.values(EMULATORS).map(({ shipped }): string => shipped);
const models = [...cards].filter(([name, { kind }]) =>
  ![LANGUAGE_MODEL_KIND, ADAPTER_KIND].includes(kind) &&
  (!only || [...only, ...needed].includes(name))
);
const kernels = Object.keys(samplingModules());

remove(parts);
Deno.mkdirSync(parts, { recursive: true });
await deno(
  "bundle",
  "--platform=browser",
  "--minify",
  "--keep-names",
  "--code-splitting",
  `--outdir=${parts}`,
  "src/hosts/edge/handler.ts",
);
for (const name of kernels) {
  Deno.copyFileSync(packagePath(`kernels/wasm/${name}.wasm`), join(parts, `${name}.wasm`));
}
for (const [k, [name]] of models.entries()) {
  Deno.writeFileSync(join(parts, `${k}.safetensors`), await store.weights(name));
}

// Workers may not compile WebAssembly from bytes. It imports a .wasm file as a module, and weights as a buffer.
Deno.writeTextFileSync(
  join(out, CONFIGURATION.main),
  [
    'import { bundledModels, edgeHandler } from "./modules/handler.js";',
    ...kernels.map((name) => `import ${name} from "./modules/${name}.wasm";`),
    ...models.map((_, k) => `import weights${k} from "./modules/${k}.safetensors";`),
    `const handle = edgeHandler({ ${kernels} }, bundledModels([`,
    ...models.map(([name, card], k) =>
      `  [${JSON.stringify(name)}, JSON.parse(${
        JSON.stringify(JSON.stringify(card))
      }), weights${k}],`
    ),
    "]));",
    'export default { fetch: (request, variables) => handle(request, variables, request.headers.get("cf-connecting-ip")) };\n',
  ].join("\n"),
);
// The operator's own changes to it are kept.
await Deno.writeTextFile(
  join(out, "wrangler.json"),
  `${JSON.stringify(CONFIGURATION, null, 2)}\n`,
  { createNew: true },
)
  .catch((error) => error instanceof Deno.errors.AlreadyExists || Promise.reject(error));

const files = [
  join(out, CONFIGURATION.main),
  ...readdirSync(parts).map((name) => join(parts, name)),
].map((path) => Deno.readFileSync(path));
const size = (own: Uint8Array[]) =>
  `${(own.reduce((sum, { length }) => sum + length, 0) / 2 ** 20).toFixed(2)} MiB`;
console.log(
  `${models.length} models in ${size(files)}, or ${
    size(files.map((bytes) => gzipSync(bytes)))
  } gzipped, are in ${out}`,
);
