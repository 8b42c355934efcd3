// @ts-check
import { codeView } from "./code_view.js";
import { fill, find, html } from "./dom.js";
import { Output } from "./output.js";

/** A section of the page: its form, its output, and the code that does the same. */
export class Panel {
  output = new Output();

  /** @param {string} id @param {() => import("./api.js").Step[]} steps For the form as it stands. */
  constructor(id, steps) {
    this.section = find(`#${id}`);
    this.form = /** @type {HTMLFormElement} */ (find("form", this.section));
    this.code = codeView(id, steps);
    this.section.append(html("div", { class: "stage" }, this.output.element, this.code.element));
    this.form.addEventListener("input", () => this.refresh());
    this.form.addEventListener("submit", (event) => event.preventDefault());
  }

  /** Brings the code and the sliders' readings up to date. */
  refresh() {
    for (const reading of this.form.querySelectorAll("output")) {
      reading.value = this.field(reading.htmlFor.value.split("-")[1]).value.replace("-", "−");
    }
    this.code.update();
  }

  /** @param {string} name */
  field(name) {
    return /** @type {HTMLInputElement} */ (this.form.elements.namedItem(name));
  }

  /** An empty field is left out of the request. @param {string} name */
  text(name) {
    return this.field(name).value.trim() || undefined;
  }

  /** @param {string} name */
  number(name) {
    const text = this.text(name);
    return text === undefined ? undefined : Number(text);
  }

  /** @param {Record<string, string | undefined>} values */
  set(values) {
    for (const [name, value] of Object.entries(values)) this.field(name).value = value ?? "";
    this.refresh();
  }

  /** @param {string} name @param {() => void} listener */
  onClick(name, listener) {
    this.field(name).addEventListener("click", listener);
  }

  /** Says what will appear. @param {string} text */
  invite(text) {
    this.output.show(html("p", { class: "empty" }, text));
  }

  /** Offers the server's models of one kind. @param {import("./api.js").Caller} caller @param {string} kind */
  async listModels(caller, kind) {
    /** @type {{models: {name: string, kind: string}[]}} */
    const { models } = await caller.call({ name: "models", path: "/v1/models" });
    const select = this.field("model"), chosen = select.value;
    const names = models.filter((model) => model.kind === kind).map(({ name }) => name);
    fill(select, {}, names.map((name) => html("option", { selected: name === chosen }, name)));
    this.refresh();
  }
}
