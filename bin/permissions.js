// @ts-check
// What each command may touch. None may run a program or load native code.
import { resolve } from "node:path";
import { bucketAt, DATA_FOLDER, HOST, PORT } from "../src/hosts/addresses.js";

/** Any other variable reads as unset. */
const VARIABLES = ["PROBITY_*", "AWS_*", "XDG_*", "HOME", "LOCALAPPDATA", "NO_COLOR"];

/**
 * @param {string} name
 * @param {(string | undefined)[]} items
 */
function allow(name, items) {
  const given = items.flatMap((item) => item ? item.replaceAll(",", ",,") : []);
  return given.length > 0 ? [`--allow-${name}=${given}`] : [];
}

/** @param {string | undefined} text */
function hostIn(text = "") {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const port = url?.port || { "http:": 80, "https:": 443, "redis:": 6379, "rediss:": 6379 }[url?.protocol ?? ""];
  return url?.hostname && port ? `${url.hostname}:${port}` : undefined;
}

/**
 * A malformed flag gets no permission here. The command itself then says what is wrong with it.
 * @param {string[]} words
 * @param {{ root: string, cwd: string, variables: Record<string, string | undefined> }} place
 */
export function permissionsFor(words, { root, cwd, variables }) {
  /** @param {string} flag */
  const all = (flag) =>
    words.flatMap((word, i) => word === flag ? words[i + 1] ?? [] : word.startsWith(`${flag}=`) ? word.slice(flag.length + 1) : []);
  /** @param {string} flag */
  const last = (flag) => all(flag).at(-1);
  const common = ["--ignore-env", ...allow("env", VARIABLES), "--allow-sys=cpus,hostname,osRelease"];
  // The other commands read and write wherever their user points them.
  if (words[0] !== "serve" && words[0] !== "worker") {
    return [...common, "--allow-read", "--allow-write", ...allow("net", [hostIn(last("--url"))])];
  }
  const data = resolve(cwd, last("--data") ?? DATA_FOLDER), host = last("--host") ?? HOST;
  const bucket = bucketAt(last("--files") ?? "", (name) => variables[name]);
  const own = hostIn(`http://${host.includes(":") ? `[${host}]` : host}:${Number(last("--port") ?? PORT)}`);
  return [
    ...common,
    ...allow("read", [root, data, ...[...all("--models"), ...all("--keys")].map((path) => resolve(cwd, path))]),
    ...allow("write", [data]),
    ...allow("net", [words[0] === "serve" ? own : undefined, hostIn(last("--queue") ?? variables.PROBITY_QUEUE), hostIn(bucket?.url)]),
  ];
}
