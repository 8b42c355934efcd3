/** Builds the library and the client that the npm package exports, with types from docs/openapi.json. */
import generate, { astToString } from "openapi-typescript";
import ts from "typescript";
import { packagePath } from "../src/hosts/package_files.ts";
import { remove } from "../src/jobs/disk.ts";
import { deno } from "./deno.ts";

const OUT = "dist/library", SOURCES = "clients/typescript";

const types = astToString(
  await generate(Deno.readTextFileSync(packagePath("docs/openapi.json")), {
    emptyObjectsUnknown: true,
  }),
);
Deno.writeTextFileSync(packagePath(`${SOURCES}/api.ts`), types);
remove(packagePath(OUT));
await deno(
  "bundle",
  "--code-splitting",
  `--outdir=${OUT}`,
  `${SOURCES}/local.ts`,
  `${SOURCES}/client.ts`,
);
// Node has `using` only from version 24.
for (const { name } of Deno.readDirSync(packagePath(OUT))) {
  const path = packagePath(`${OUT}/${name}`), code = Deno.readTextFileSync(path);
  if (!/\busing \w+ =/.test(code)) continue;
  const compilerOptions = { target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.ESNext };
  Deno.writeTextFileSync(
    path,
    ts.transpileModule(code, { compilerOptions, fileName: name }).outputText,
  );
}
for (const name of ["api", "client", "local"]) {
  const { outputText } = ts.transpileDeclaration(
    Deno.readTextFileSync(packagePath(`${SOURCES}/${name}.ts`)),
    {},
  );
  const declared = outputText.replace(/^import ".*\n/gm, "").replaceAll('.ts";', '.js";');
  Deno.writeTextFileSync(packagePath(`${OUT}/${name}.d.ts`), declared);
}
