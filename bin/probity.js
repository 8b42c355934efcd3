#!/usr/bin/env node
// @ts-check
// Starts Deno with the permissions that a command needs. It runs under Node, and under Deno too.
import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { constants } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { permissionsFor } from "./permissions.js";

const root = fileURLToPath(new URL("..", import.meta.url)), words = process.argv.slice(2);
// `deno task` starts in the project's folder, but paths are relative to where the user is.
const cwd = resolve(process.env.PROBITY_CWD || ".");
const deno = "Deno" in globalThis ? process.execPath : createRequire(import.meta.url)("deno/install_api.cjs").runInstall();

const flags = [
  ...["run", "--quiet", "--no-prompt", "--node-modules-dir=none", `--config=${join(root, "deno.json")}`],
  ...permissionsFor(words, { root, cwd, variables: process.env }),
];
const child = spawn(deno, [...flags, join(root, "src/hosts/cli/main.ts"), ...words], { cwd, stdio: "inherit" });
for (const signal of /** @type {const} */ (["SIGINT", "SIGTERM", "SIGHUP"])) process.on(signal, () => child.kill(signal));
child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal ?? "SIGKILL"]));
