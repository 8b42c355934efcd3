// @ts-check
import { pathOf } from "../api.js";
import { examplesOf, lines, literal, localPath, quoted } from "./literal.js";

/** @param {string} text */
const withinQuotes = (text) => text.replaceAll("'", `'\\''`);
/** @param {string} text */
const word = (text) => /^[\w@=:./-]+$/.test(text) ? text : `'${withinQuotes(text)}'`;

/** JSON, as it is written within single quotes. @type {import("./literal.js").Syntax} */
const JSON_IN_SHELL = {
  id: (step) => `"'"$${step}"'"`,
  scalar: (value) => withinQuotes(quoted(value)),
  list: () => "[]",
  record: "{}",
  key: (name) => `${quoted(name)}: `,
};

/** In -F, commas and semicolons mean something unless curl's own quotes hide them. @param {string} path */
const formPath = (path) => /^[\w./-]+$/.test(path) ? path : `"${path.replace(/["\\]/g, "\\$&")}"`;

/** @param {import("../api.js").Step} step */
function bodyFlags({ fields, files, upload }) {
  if (upload) return [`--data-binary ${word(`@${localPath(upload)}`)}`];
  if (!fields) return [];
  const json = literal(fields, JSON_IN_SHELL).replaceAll("\n", "\n  ");
  if (!files) return [`-d '${json}'`];
  const parts = Object.entries(files).map(([name, part]) => {
    const path = "replyOf" in part ? `${part.replyOf}.json` : formPath(localPath(part));
    return `-F ${word(`${name}=@${path}`)}`;
  });
  return [parts.join(" "), `--form-string 'spec=${json}'`];
}

/** @type {import("./literal.js").Printer} */
export function curl(steps, origin, keyed) {
  const saved = steps.flatMap(({ files = {} }) =>
    Object.values(files).flatMap((part) => "replyOf" in part ? [part.replyOf] : [])
  );
  const commands = steps.map((step) => {
    const { name, path, id, events, show } = step;
    const url = id ? `"${origin}${path.replace("{id}", `$${id.step}`)}"` : word(origin + path);
    const command = [
      `curl -sS${events ? "N" : ""} ${url}`,
      ...keyed ? [`-H "Authorization: Bearer $PROBITY_KEY"`] : [],
      ...bodyFlags(step),
    ].join(" \\\n  ");
    if (saved.includes(name)) return `${command} | tee ${name}.json`;
    // The replies that are kept only for their id begin with it.
    return show || events ? command : `${name}=$(${command} | cut -d'"' -f4)`;
  });
  const downloads = examplesOf(steps).map((file) => `curl -sSO ${word(origin + pathOf(file))}`);
  return lines(...downloads, ...commands);
}
