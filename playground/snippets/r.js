// @ts-check
import { pathOf } from "../api.js";
import { enclose, examplesOf, lines, literal, localPath, quoted } from "./literal.js";

/** A vector of one would be unboxed. @param {unknown} items */
const isVector = (items) =>
  Array.isArray(items) && items.length > 1 && items.every((item) => typeof item === "number");

/** @type {import("./literal.js").Syntax} */
const R = {
  id: (step) => `fromJSON(${step})$id`,
  scalar: (value) => typeof value === "boolean" ? `${value}`.toUpperCase() : quoted(value),
  list: (items) => isVector(items) ? "c()" : items.every(isVector) ? "rbind()" : "list()",
  record: "list()",
  key: (name) => `${name} = `,
};

/** @param {import("../api.js").Step} step */
function callOf({ name, path, id, fields, files, upload, events, show }) {
  const route = id
    ? `sprintf(${quoted(path.replace("{id}", "%s"))}, ${R.id(id.step)})`
    : quoted(path);
  if (events) {
    return enclose("events <- curl_fetch_stream()", [
      `paste0(url, ${route})`,
      "function(bytes) cat(rawToChar(bytes))",
      "handle()",
    ]);
  }
  const json = fields && literal(fields, R).replace(/^list/, "json"), given = [route];
  if (upload) {
    const file = quoted(localPath(upload));
    given.push(`handle(postfields = readBin(${file}, "raw", file.size(${file})))`);
  } else if (files) {
    const parts = Object.entries(files).map(([field, part]) =>
      `${field} = ${"replyOf" in part ? part.replyOf : `form_file(${quoted(localPath(part))})`}`
    );
    given.push(enclose("handle_setform()", ["handle()", ...parts, `spec = ${json}`]));
  } else given.push(json ? `handle(postfields = ${json})` : "handle()");
  return lines(`${name} <- api(${given.join(", ")})`, show && `fromJSON(${name})$${show}`);
}

/** @type {import("./literal.js").Printer} */
export function r(steps, origin, keyed) {
  const header = `httpheader = paste("Authorization: Bearer", Sys.getenv("PROBITY_KEY"))`;
  return lines(
    "library(curl)",
    "library(jsonlite)",
    `url <- ${quoted(origin)}`,
    keyed ? `handle <- function(...) new_handle(${header}, ...)` : "handle <- new_handle",
    "json <- function(...) toJSON(list(...), auto_unbox = TRUE, digits = NA)",
    "api <- function(path, request) {",
    "  reply <- curl_fetch_memory(paste0(url, path), request)",
    "  text <- rawToChar(reply$content)",
    "  if (reply$status_code >= 400) stop(fromJSON(text)$detail) else text",
    "}",
    "",
    ...examplesOf(steps).map((file) =>
      `curl_download(paste0(url, ${quoted(pathOf(file))}), ${quoted(file.name)})`
    ),
    ...steps.map(callOf),
  );
}
