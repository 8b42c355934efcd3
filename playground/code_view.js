// @ts-check
/** Shows a panel's steps as curl, R or Python. */
import { fill, html } from "./dom.js";
import { keyField, usesKey } from "./key.js";
import { curl } from "./snippets/curl.js";
import { python } from "./snippets/python.js";
import { r } from "./snippets/r.js";

const LANGUAGES = { curl, R: r, Python: python };
const STRINGS = /((?<!\\)'[^']*'|"(?:\\.|[^"\\])*")/;

/** @param {string} id The panel's. @param {() => import("./api.js").Step[]} steps */
export function codeView(id, steps) {
  let print = curl;
  const code = html("code"), copy = html("button", { type: "button" }, "Copy");
  const update = () => {
    const pieces = print(steps(), location.origin, usesKey()).split(STRINGS);
    fill(code, {}, pieces.map((piece, i) => i % 2 ? html("span", {}, piece) : piece));
    copy.textContent = "Copy";
  };
  const choices = Object.entries(LANGUAGES).map(([name, printer]) => {
    const input = html("input", { type: "radio", name: `${id}-code`, checked: printer === print });
    input.addEventListener("change", () => {
      print = printer;
      update();
    });
    return html("label", {}, input, name);
  });
  copy.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(code.textContent ?? "");
      copy.textContent = "Copied";
    } catch {
      // A page that is served over plain HTTP has no clipboard.
      getSelection()?.selectAllChildren(code);
      copy.textContent = "Selected";
    }
  });
  keyField.addEventListener("input", update);
  const element = html(
    "section",
    { class: "code", "aria-label": "The same call, in code" },
    html(
      "header",
      {},
      html("div", { class: "segments", role: "radiogroup", "aria-label": "Language" }, choices),
      copy,
    ),
    html("pre", { tabindex: 0 }, code),
  );
  return { element, update };
}
