import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path/posix";
import { ROOT } from "./support/processes.ts";

/** A file may import from its own layer and later ones. The last is the few files at the top of src. */
const LAYERS = [
  "src/hosts/",
  "routes/",
  "src/jobs/",
  "src/editing/",
  "src/symmetry/",
  "src/evaluation/",
  "src/sampling/",
  "src/choice/",
  "src/learning/",
  "src/formats/",
  "src/numeric/",
  "src/",
];

const files = ["routes", "src"].flatMap((top) =>
  readdirSync(ROOT + top, { recursive: true }).filter((path) => /\.[jt]s$/.test(path)).map((path) =>
    `${top}/${path.replaceAll("\\", "/")}`
  )
);
const codeOf = (path) =>
  Deno.readTextFileSync(ROOT + path).replace(/\/\*.*?\*\/|^\s*\/\/.*?$/gms, "");
const layerOf = (path) => LAYERS.findIndex((start) => path.startsWith(start));

Deno.test("imports run one way", () => {
  const imports = files.flatMap((file) =>
    Array.from(
      codeOf(file).matchAll(/"(\.\.?\/[^"]+\.[jt]s)"/g),
      ([, path]) => [file, join(dirname(file), path)],
    )
  );
  assert.ok(imports.length > 1000);
  const upward = imports.filter(([from, to]) =>
    layerOf(to) < layerOf(from) && !(from === "routes/pages.ts" && to.startsWith("playground/"))
  );
  assert.deepEqual(upward, []);
});

Deno.test("only hosts and the job stores touch the runtime", () => {
  const touching = files.filter((file) => /\bDeno\.|"node:|\bprocess\./.test(codeOf(file)));
  assert.deepEqual(touching.filter((file) => !/^src\/(hosts|jobs)\//.test(file)), []);
});

Deno.test("every link between the manual's pages leads to a file and a heading", () => {
  const pages = [
    "README.md",
    "bench/results.md",
    ...readdirSync(`${ROOT}docs`).filter((name) => name.endsWith(".md")).map((name) =>
      `docs/${name}`
    ),
  ];
  const text = (path) => Deno.readTextFileSync(ROOT + path);
  const anchors = (path) =>
    text(path).match(/^#+ .*/gm).map((title) =>
      title.toLowerCase().replace(/^#+ |[^\w -]/g, "").replaceAll(" ", "-")
    );
  for (const page of pages) {
    for (const [, file, anchor] of text(page).matchAll(/\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)/g)) {
      const path = file ? join(dirname(page), file) : page;
      assert.ok(
        anchor ? anchors(path).includes(anchor) : Deno.statSync(ROOT + path),
        `${page}: ${file}#${anchor}`,
      );
    }
  }
});
