// @ts-check
/** What the three languages' snippets share. */
import { IdOf } from "../api.js";

/**
 * @typedef {import("../api.js").Step} Step
 * @typedef {import("../api.js").Source} Source
 * @typedef {(steps: Step[], origin: string, keyed: boolean) => string} Printer
 *
 * @typedef {object} Syntax
 * @property {(step: string) => string} id
 * @property {(value: string | number | boolean) => string} scalar
 * @property {(items: unknown[]) => string} list Its brackets, as in `c()`.
 * @property {string} record The same for a record.
 * @property {(name: string) => string} key
 */

const WIDTH = 80;

/** R and Python both read JSON's strings. */
export const quoted = JSON.stringify;

/** On one line if they fit, and otherwise on a line each. @param {string} brackets @param {string[]} items */
export function enclose(brackets, items) {
  const open = brackets.slice(0, -1), close = brackets.at(-1), line = items.join(", ");
  if (open.length + line.length < WIDTH && !line.includes("\n")) return open + line + close;
  return `${open}\n  ${items.join(",\n").replaceAll("\n", "\n  ")}\n${close}`;
}

/** @param {any} value @param {Syntax} syntax @returns {string} */
export function literal(value, syntax) {
  if (value instanceof IdOf) return syntax.id(value.step);
  if (typeof value !== "object") return syntax.scalar(value);
  if (Array.isArray(value)) {
    return enclose(syntax.list(value), value.map((item) => literal(item, syntax)));
  }
  const given = Object.entries(value).filter(([, item]) => item !== undefined);
  return enclose(
    syntax.record,
    given.map(([key, item]) => syntax.key(key) + literal(item, syntax)),
  );
}

/** To curl, a file named `-` is standard input, and R expands a `~`. @param {Source} source */
export const localPath = ({ name }) => /^[-~]/.test(name) ? `./${name}` : name;

/** The examples that a snippet must download first. @param {Step[]} steps */
export function examplesOf(steps) {
  const parts = steps.flatMap(({ files = {}, upload }) => [upload, ...Object.values(files)]);
  const names = parts.flatMap((part) => part && "name" in part && !part.blob ? [part.name] : []);
  return [...new Set(names)].map((name) => ({ name }));
}

/** @param {(string | false | undefined)[]} all */
export const lines = (...all) => all.filter((line) => typeof line === "string").join("\n");
