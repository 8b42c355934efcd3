// @ts-check
// How Deno is started for a command, and what that command may touch. None may run a program or load native code.
import { addressOf, bucketAt, DATA_FOLDER, PORT } from "../src/hosts/addresses.js";

/** Any other variable reads as unset. */
const VARIABLES = ["PROBITY_*", "AWS_*", "XDG_*", "MESA_*", "HOME", "LOCALAPPDATA", "NO_COLOR"];

/**
 * @param {string} name
 * @param {(string | undefined)[]} items
 */
function allow(name, items) {
  // Deno splits the list at commas, so a path that has one is granted by the folder above it.
  const given = items.flatMap((item) => item ? item.replace(/[^\\/]*,.*/s, ".") : []);
  return given.length > 0 ? [`--allow-${name}=${given}`] : [];
}

/** @param {string | undefined} text */
function hostIn(text = "") {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const port = url?.port ||
    { "http:": 80, "https:": 443, "redis:": 6379, "rediss:": 6379 }[url?.protocol ?? ""];
  return url?.hostname && port ? `${url.hostname}:${port}` : undefined;
}

/**
 * A malformed flag gets no permission here. The command itself then says what is wrong with it.
 * @param {string[]} words
 * @param {string} root The package's folder.
 * @param {(name: string) => string | undefined} variable
 */
export function permissionsFor(words, root, variable) {
  /** @param {string} flag */
  const all = (flag) =>
    words.flatMap((word, i) =>
      word === flag
        ? words[i + 1] ?? []
        : word.startsWith(`${flag}=`)
        ? word.slice(flag.length + 1)
        : []
    );
  /** @param {string} flag */
  const last = (flag) => all(flag).at(-1);
  const common = [
    "--ignore-env",
    ...allow("env", VARIABLES),
    "--allow-sys=cpus,hostname,osRelease",
  ];
  // The other commands read and write wherever their user points them.
  if (words[0] !== "serve" && words[0] !== "worker") {
    return [...common, "--allow-read", "--allow-write", ...allow("net", [hostIn(last("--url"))])];
  }
  const data = last("--data") ?? DATA_FOLDER, host = addressOf(last("--host")) ?? "";
  const bucket = bucketAt(last("--files") ?? "", variable);
  const own = hostIn(
    `http://${host.includes(":") ? `[${host}]` : host}:${Number(last("--port") ?? PORT)}`,
  );
  return [
    ...common,
    ...allow("read", [root, data, ...all("--models"), ...all("--keys")]),
    ...allow("write", [data]),
    ...allow("net", [
      words[0] === "serve" ? own : undefined,
      hostIn(last("--queue") ?? variable("PROBITY_QUEUE")),
      hostIn(bucket?.url),
    ]),
  ];
}

/** @type {typeof permissionsFor} */
export const denoArguments = (words, root, variable) => [
  ...["run", "--quiet", "--no-prompt", "--node-modules-dir=none", `--config=${root}/deno.json`],
  ...permissionsFor(words, root, variable),
  `${root}/src/hosts/cli/main.ts`,
  ...words,
];
