#!/usr/bin/env node
// @ts-check
// The installed command. It starts the Deno that came with the package.
import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { denoArguments } from "./deno_arguments.js";

const deno = createRequire(import.meta.url)("deno/install_api.cjs").runInstall();
const root = fileURLToPath(new URL("..", import.meta.url));
const child = spawn(deno, denoArguments(process.argv.slice(2), root, (name) => process.env[name]), {
  stdio: "inherit",
});
for (const signal of /** @type {const} */ (["SIGINT", "SIGTERM"])) {
  process.on(signal, () => child.kill(signal));
}
process.on("SIGHUP", () => child.kill("SIGTERM"));
// npx runs this through a shell, which dies of a signal without passing it on.
if (process.env.npm_lifecycle_event === "npx") {
  const parent = process.ppid;
  setInterval(() => process.ppid === parent || child.killed || child.kill("SIGTERM"), 200);
}
child.on(
  "exit",
  (code, signal) => process.exit(code ?? 128 + constants.signals[signal ?? "SIGKILL"]),
);
