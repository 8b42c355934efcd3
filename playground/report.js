// @ts-check
/** The pieces that results are made of. */
import { html, prose } from "./dom.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {{value: number | null, interval: (number | null)[], passed?: boolean}} Metric */

/** @param {string} title @param {string} detail */
export function refusal(title, detail) {
  return html(
    "div",
    { class: "refusal", role: "alert" },
    html("strong", {}, title),
    html("p", {}, prose(detail)),
  );
}

/** @param {import("./api.js").Warning[]} warnings */
export function warningList(warnings) {
  return warnings.length > 0 && html(
    "ul",
    { class: "warnings", "aria-label": "Warnings" },
    warnings.map(({ code, message }) =>
      html("li", {}, html("code", {}, code), " ", prose(message))
    ),
  );
}

/**
 * How far an answer can be trusted. It heads every result.
 * @param {{good: boolean, title: string, detail: string, warnings: import("./api.js").Warning[]}} verdict
 * @param {[label: string, value: string, note: string][]} figures
 */
export function trust({ good, title, detail, warnings }, figures) {
  const tone = !good ? "bad" : warnings.length > 0 ? "wary" : "good";
  return html(
    "section",
    { class: `card trust ${tone}` },
    html(
      "p",
      { class: "verdict" },
      html("strong", {}, title),
      html("span", {}, detail),
    ),
    warningList(warnings),
    html(
      "dl",
      {},
      figures.map(([label, value, note]) =>
        html("div", {}, html("dt", {}, label), html("dd", {}, value), html("dd", {}, note))
      ),
    ),
  );
}

/** @param {string} title @param {(Child | Child[])[]} children */
export function card(title, ...children) {
  return html("section", { class: "card" }, html("h3", {}, title), ...children);
}

/** @param {string} text */
export const note = (text) => html("p", { class: "note" }, text);

/** A row's first cell is its heading. @param {string[]} headings @param {(Child | Child[])[][]} rows */
export function table(headings, rows, kind = "numbers") {
  const head = html("tr", {}, headings.map((text) => html("th", { scope: "col" }, text)));
  const body = rows.map(([first, ...rest]) =>
    html("tr", {}, html("th", { scope: "row" }, first), rest.map((cell) => html("td", {}, cell)))
  );
  return html(
    "div",
    { class: "scroll", tabindex: 0 },
    html("table", { class: kind }, html("thead", {}, head), html("tbody", {}, body)),
  );
}

/** @param {boolean} good @param {string} text */
export const badge = (good, text) =>
  html("span", { class: `badge ${good ? "good" : "bad"}` }, text);

/** @param {Metric} metric @param {(value: number | null) => string} write */
export const intervalOf = ({ interval }, write) => interval.map((end) => write(end)).join(" to ");
