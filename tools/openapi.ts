/** Brings docs/openapi.json up to date, unless that would break a client. */
import { createApp } from "../routes/app.ts";
import { denoServices } from "../src/hosts/deno/services.ts";
import { packagePath } from "../src/hosts/package_files.ts";
import { breakingChanges } from "./breaking_changes.ts";

const path = packagePath("docs/openapi.json");
const current = await (await createApp(denoServices({ threads: 0 })).request("/openapi.json"))
  .json();
const breaks = breakingChanges(JSON.parse(Deno.readTextFileSync(path)), current);
if (breaks.length > 0) {
  console.error(`These changes would break clients:\n${breaks.join("\n")}`);
  Deno.exit(1);
}
Deno.writeTextFileSync(path, `${JSON.stringify(current, null, 1)}\n`);
