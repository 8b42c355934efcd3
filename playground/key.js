// @ts-check
/** The API key, which is kept for as long as the tab is. */
import { find } from "./dom.js";

const STORED = "probity-key";
const holder = /** @type {HTMLDetailsElement} */ (find("#key"));
export const keyField = /** @type {HTMLInputElement} */ (find("input", holder));
let demanded = false;

try {
  keyField.value = sessionStorage.getItem(STORED) ?? "";
  keyField.addEventListener("input", () => sessionStorage.setItem(STORED, keyField.value));
} catch {
  // Where the browser blocks storage, the key lasts until the page is left.
}

keyField.addEventListener("keyup", ({ key }) => {
  if (key !== "Enter" && key !== "Escape") return;
  holder.open = false;
  find("summary", holder).focus();
});

export const usesKey = () => demanded || keyField.value.trim() !== "";

/** @returns {Record<string, string>} */
export function authorization() {
  const key = keyField.value.trim();
  if (/[^ -~]/.test(key)) throw new Error("The API key has a character that no key can have.");
  return key ? { authorization: `Bearer ${key}` } : {};
}

export function askForKey() {
  demanded = holder.open = true;
  keyField.dispatchEvent(new Event("input"));
}
