// @ts-check
import { find } from "./dom.js";

/** @typedef {import("./api.js").Source} Source */

/** A file input that shows what it holds, which may be an example. */
export class FileField {
  /** @type {Source} */
  source = { name: "" };
  #label;

  /** @param {HTMLInputElement} input @param {string} example @param {(file: File) => void} picked */
  constructor(input, example, picked) {
    this.#label = /** @type {HTMLElement} */ (input.closest(".drop"));
    this.take = (/** @type {File} */ file) => {
      this.#hold({ name: file.name, blob: file });
      picked(file);
    };
    input.addEventListener("change", () => {
      const [file] = input.files ?? [];
      // Emptied, it also reports the same file being chosen again.
      input.value = "";
      if (file) this.take(file);
    });
    this.useExample(example);
  }

  /** @param {string} name */
  useExample(name) {
    this.#hold({ name });
  }

  /** @param {Source} source */
  #hold(source) {
    this.source = source;
    find("strong", this.#label).textContent = source.name;
  }
}

/** Lets files be dropped anywhere while a section is shown. @param {HTMLElement} section @param {(file: File) => void} take */
export function acceptDrops(section, take) {
  const isOurs = (/** @type {DragEvent} */ event) =>
    !section.hidden && event.dataTransfer?.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!isOurs(event)) return;
    event.preventDefault();
    section.classList.add("dragging");
  });
  document.addEventListener("dragleave", () => section.classList.remove("dragging"));
  document.addEventListener("drop", (event) => {
    if (!isOurs(event)) return;
    event.preventDefault();
    section.classList.remove("dragging");
    for (const file of event.dataTransfer?.files ?? []) take(file);
  });
}
