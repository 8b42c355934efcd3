/** What the methods use that Node 20 lacks. Each is added only where it is missing. */
import "core-js/modules/es.array.from-async.js";
import "core-js/stable/iterator/index.js";
import "core-js/modules/es.map.group-by.js";
import "core-js/modules/es.uint8-array.from-base64.js";
import process from "node:process";
import { setFlagsFromString } from "node:v8";

if (!("Deno" in globalThis) && process.versions.node.startsWith("20.")) {
  setFlagsFromString("--experimental-wasm-relaxed-simd");
}
