// @ts-check
import { Caller, Refusal } from "./api.js";
import { fill, html } from "./dom.js";
import { keyField } from "./key.js";
import { refusal } from "./report.js";

/** A place that shows the result of the newest piece of work, or why there is none. */
export class Output {
  #running = new AbortController();
  #status = html("p", { class: "status", role: "status" });
  #body = html("div", { class: "result" });
  element = html("div", { class: "output" }, this.#status, this.#body);
  /** @type {(() => void) | undefined} */
  #retry;

  constructor() {
    keyField.addEventListener("change", () => this.#retry?.());
  }

  /** @param {string} text */
  say(text) {
    this.#status.textContent = text;
  }

  /** @param {import("./dom.js").Child[]} children */
  show(...children) {
    fill(this.#body, {}, children);
  }

  abort() {
    this.#running.abort();
    this.#retry = undefined;
  }

  /** @param {(caller: Caller) => Promise<void>} work @param {Record<string, any>} [replies] */
  async run(work, replies) {
    this.abort();
    const { signal } = this.#running = new AbortController();
    this.element.ariaBusy = "true";
    try {
      await work(new Caller(signal, replies));
    } catch (error) {
      if (signal.aborted) return;
      const title = error instanceof Refusal ? error.title : "That did not work";
      this.show(refusal(title, /** @type {Error} */ (error).message));
      this.#retry = () => this.run(work, replies);
    }
    if (signal.aborted) return;
    this.element.ariaBusy = "false";
    this.say("");
  }
}
